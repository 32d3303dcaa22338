package keeper

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"time"
)

// patience is longer than a lab waits for one of its nodes.
const patience = 20 * time.Second

// List returns this user's labs by name, without their nodes and links.
func List() (labs []Lab, err error) {
	err = withRegistry(func(r registry) (err error) {
		labs, err = r.list()
		return err
	})
	return labs, err
}

// Clean removes the entries of the labs that are over, and returns those.
func Clean() (removed []Lab, err error) {
	err = withRegistry(func(r registry) error {
		labs, err := r.list()
		for _, lab := range labs {
			if r.alive(lab.Name) {
				continue
			}
			if failed := r.remove(lab.Name); failed != nil {
				return failed
			}
			removed = append(removed, lab)
		}
		return err
	})
	return removed, err
}

// Describe returns a lab, with its nodes and links if it is running.
func Describe(ctx context.Context, name string) (*Lab, error) {
	lab, conn, err := connect(name)
	if conn == nil {
		return lab, err
	}
	defer conn.Close()
	if lab.State == Starting {
		return lab, nil
	}
	answer, err := exchange(ctx, lab, conn, request{Op: opDescribe})
	return answer.Lab, err
}

// Door returns the way into a host, for orchestrator.Enter.
func Door(ctx context.Context, name, host string) ([]byte, error) {
	answer, err := ask(ctx, name, request{Op: opDoor, Target: host})
	return answer.Door, err
}

// Set changes a link, and returns the lab as it is then, with that link alone.
func Set(ctx context.Context, name, link string, settings []string) (*Lab, error) {
	answer, err := ask(ctx, name, request{Op: opSet, Target: link, Settings: settings})
	return answer.Lab, err
}

// Down ends a lab, waits until its keeper is gone and removes its entry, which
// it returns. The lab may have been over before.
func Down(ctx context.Context, name string) (*Lab, error) {
	lab, conn, err := connect(name)
	if err != nil {
		return nil, err
	}
	if conn != nil {
		defer conn.Close()
		if lab, err = end(ctx, lab, conn); err != nil {
			return nil, err
		}
	}
	return lab, withRegistry(func(r registry) error {
		// A new lab may have taken the name by now.
		if now, err := r.find(name); err == nil && now.PID == lab.PID {
			return r.remove(name)
		}
		return nil
	})
}

// end returns the lab as it ended. The keeper says that last, and never closes
// the connection: its exit does.
func end(ctx context.Context, lab *Lab, conn *net.UnixConn) (*Lab, error) {
	defer context.AfterFunc(ctx, func() { conn.Close() })()
	var last reply
	if json.NewEncoder(conn).Encode(request{Op: opDown}) == nil && json.NewDecoder(conn).Decode(&last) == nil {
		_, _ = io.Copy(io.Discard, conn) // however it ends, the keeper is gone
	}
	if ctx.Err() != nil {
		return nil, errors.New("interrupted: the lab goes down all the same")
	}
	if last.Lab != nil || last.err() != nil {
		return last.Lab, last.err()
	}
	// It was on its way out when the request came, or was killed since.
	lab, conn, err := connect(lab.Name)
	if conn != nil {
		conn.Close()
		return nil, fmt.Errorf("the lab did not answer: end its process %d", lab.PID)
	}
	return lab, err
}

// connect returns no connection to a lab that is over.
func connect(name string) (lab *Lab, conn *net.UnixConn, err error) {
	err = withRegistry(func(r registry) (err error) {
		if lab, err = r.find(name); err == nil && !lab.over() {
			conn, err = r.dial(name)
		}
		return err
	})
	return lab, conn, err
}

func ask(ctx context.Context, name string, req request) (reply, error) {
	lab, conn, err := connect(name)
	if err != nil {
		return reply{}, err
	}
	if conn == nil {
		return reply{}, fmt.Errorf("lab %q %s\n`%s` shows its results", name, lab.Fate(), Command("down", name))
	}
	defer conn.Close()
	return exchange(ctx, lab, conn, req)
}

func exchange(ctx context.Context, lab *Lab, conn *net.UnixConn, req request) (answer reply, err error) {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	defer context.AfterFunc(ctx, func() { conn.Close() })()
	if err = json.NewEncoder(conn).Encode(req); err == nil {
		err = json.NewDecoder(conn).Decode(&answer)
	}
	if err != nil {
		return reply{}, fmt.Errorf("lab %q (process %d) did not answer: see `%s`", lab.Name, lab.PID, Command("ps"))
	}
	return answer, answer.err()
}

// Fate completes a sentence about a lab that is over.
func (l *Lab) Fate() string {
	switch l.State {
	case Failed:
		return "failed: " + l.Error
	case Killed:
		return "was killed"
	}
	return "has ended"
}
