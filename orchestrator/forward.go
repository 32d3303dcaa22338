//go:build linux

package orchestrator

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"

	"github.com/queuelab/queuelab/internal/badinput"
	"github.com/queuelab/queuelab/orchestrator/internal/proc"
)

// listenCommand is the hidden subcommand that runs [listen].
const listenCommand = "__listen"

// Listen opens TCP ports in a host, and returns their listeners to this
// process. The host gains no other way to the machine.
//
// A process cannot reach into a lab by itself. So a program runs in the host for a
// moment, opens the ports and hands them back through a socket in a private folder.
func (l *Lab) Listen(ctx context.Context, host string, ports []uint16) (listeners []*net.TCPListener, err error) {
	door, err := l.Door(host)
	if err != nil {
		return nil, err
	}
	dir, err := os.MkdirTemp("/tmp", "queuelab-") // a socket's path must be short
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(dir)
	back, err := net.ListenUnixgram("unixgram", &net.UnixAddr{Name: filepath.Join(dir, "socket")})
	if err != nil {
		return nil, err
	}
	defer back.Close()
	args := []string{listenCommand, string(door), back.LocalAddr().String()}
	for _, port := range ports {
		args = append(args, strconv.Itoa(int(port)))
	}
	line := proc.Self(args...)
	if said, err := exec.CommandContext(ctx, line[0], line[1:]...).CombinedOutput(); err != nil {
		return nil, badinput.Errorf("cannot open a port in %s: %s (%w): choose another port", host, strings.TrimSpace(string(said)), err)
	}
	return receiveListeners(back, len(ports))
}

func receiveListeners(from *net.UnixConn, n int) (listeners []*net.TCPListener, err error) {
	control := make([]byte, syscall.CmsgSpace(4*n))
	_, size, _, _, err := from.ReadMsgUnix(make([]byte, 1), control)
	if err != nil {
		return nil, err
	}
	messages, err := syscall.ParseSocketControlMessage(control[:size])
	if err != nil || len(messages) != 1 {
		return nil, errors.Join(io.ErrUnexpectedEOF, err)
	}
	fds, err := syscall.ParseUnixRights(&messages[0])
	for _, fd := range fds {
		file := os.NewFile(uintptr(fd), "listener")
		listener, failed := net.FileListener(file)
		if err = errors.Join(err, failed, file.Close()); failed == nil {
			listeners = append(listeners, listener.(*net.TCPListener))
		}
	}
	return listeners, err
}

// listen takes a door, a socket and ports. It runs itself behind the door, where it gets none.
func listen(args []string) (status int) {
	var err error
	switch {
	case len(args) < 3:
		err = errors.New(listenCommand + " is not for use by hand")
	case args[0] != "":
		status, err = Enter(context.Background(), []byte(args[0]), proc.Self(append([]string{listenCommand, ""}, args[1:]...)...))
	default:
		err = sendListeners(args[1], args[2:])
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		return 1
	}
	return status
}

func sendListeners(socket string, ports []string) error {
	var fds []int
	for _, port := range ports {
		// Plain TCP: by default Go would listen for Multipath TCP too.
		var config net.ListenConfig
		config.SetMultipathTCP(false)
		listener, err := config.Listen(context.Background(), "tcp4", ":"+port)
		if err != nil {
			return err
		}
		file, err := listener.(*net.TCPListener).File()
		if err != nil {
			return err
		}
		defer file.Close()
		fds = append(fds, int(file.Fd()))
	}
	out, err := syscall.Socket(syscall.AF_UNIX, syscall.SOCK_DGRAM, 0)
	if err != nil {
		return err
	}
	return syscall.Sendmsg(out, []byte{0}, syscall.UnixRights(fds...), &syscall.SockaddrUnix{Name: socket}, 0)
}
