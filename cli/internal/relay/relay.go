// Package relay joins the connections that a lab's host accepts to a server on this machine's loopback.
package relay

import (
	"fmt"
	"io"
	"net"
	"sync"
)

// Serve relays each connection to 127.0.0.1 at port, until the listener is
// closed. It calls refused the first time that no server answers there.
func Serve(listener *net.TCPListener, port uint16, refused func(error)) {
	var once sync.Once
	for {
		client, err := listener.AcceptTCP()
		if err != nil {
			return
		}
		go func() {
			defer client.Close()
			server, err := net.DialTCP("tcp4", nil, &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1), Port: int(port)})
			if err != nil {
				once.Do(func() {
					refused(fmt.Errorf("nothing answers at 127.0.0.1:%d on this machine: start the server there", port))
				})
				reset(client)
				return
			}
			defer server.Close()
			var both sync.WaitGroup
			both.Go(func() { pass(server, client) })
			pass(client, server)
			both.Wait()
		}()
	}
}

// pass copies one direction. An end of data is passed on as such, and a failure as a reset.
func pass(to, from *net.TCPConn) {
	if _, err := io.Copy(to, from); err != nil || to.CloseWrite() != nil {
		reset(to)
		reset(from)
	}
}

func reset(conn *net.TCPConn) {
	_ = conn.SetLinger(0) // it may be closed already
	conn.Close()
}
