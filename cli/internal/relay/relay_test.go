package relay

import (
	"io"
	"net"
	"testing"
)

func listen(t *testing.T) (*net.TCPListener, uint16) {
	listener, err := net.ListenTCP("tcp4", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { listener.Close() })
	return listener, listener.Addr().(*net.TCPAddr).AddrPort().Port()
}

// ask sends a question through a relay, ends its side, and reads the answer.
func ask(t *testing.T, port uint16, refused func(error)) (string, error) {
	near, _ := listen(t)
	go Serve(near, port, refused)
	conn, err := net.DialTCP("tcp4", nil, near.Addr().(*net.TCPAddr))
	if err != nil {
		return "", err
	}
	defer conn.Close()
	if _, err := io.WriteString(conn, "question"); err != nil {
		return "", err
	}
	if err := conn.CloseWrite(); err != nil {
		return "", err
	}
	answer, err := io.ReadAll(conn)
	return string(answer), err
}

func TestAnAnswerFollowsTheEndOfTheQuestion(t *testing.T) {
	server, port := listen(t)
	go func() {
		if conn, err := server.Accept(); err == nil {
			question, _ := io.ReadAll(conn) // the answer shows what came
			_, _ = conn.Write(append(question, " answered"...))
			conn.Close()
		}
	}()
	if answer, err := ask(t, port, func(err error) { t.Error(err) }); answer != "question answered" || err != nil {
		t.Errorf("got %q, %v", answer, err)
	}
}

func TestAnAbsentServerIsAResetAndNotAnEmptyAnswer(t *testing.T) {
	refused := make(chan error, 1)
	// Nothing can listen at port 0.
	if answer, err := ask(t, 0, func(err error) { refused <- err }); err == nil || <-refused == nil {
		t.Errorf("got %q, %v", answer, err)
	}
}
