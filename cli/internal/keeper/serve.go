package keeper

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"net"
	"os"
	"slices"
	"time"

	"golang.org/x/sys/unix"

	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/internal/plan/units"
)

const largestRequest = 16 << 20

// serve answers for as long as the process lives.
func (k *keeper) serve(ctx context.Context, listener *net.UnixListener) {
	for {
		if conn, err := listener.AcceptUnix(); err == nil {
			go k.handle(ctx, conn)
		} else if errors.Is(err, net.ErrClosed) {
			return
		} else {
			time.Sleep(100 * time.Millisecond) // out of descriptors, for now
		}
	}
}

func (k *keeper) handle(ctx context.Context, conn *net.UnixConn) {
	var req request
	switch {
	case !fromOwner(conn):
		answer(conn, failure(errors.New("the lab belongs to another user")))
	case conn.SetReadDeadline(time.Now().Add(patience)) != nil, json.NewDecoder(io.LimitReader(conn, largestRequest)).Decode(&req) != nil:
	case req.Op == opDown:
		k.mu.Lock()
		k.waiting = append(k.waiting, conn)
		k.mu.Unlock()
		k.end()
		return
	default:
		answer(conn, k.carryOut(ctx, req))
	}
	conn.Close()
}

func fromOwner(conn *net.UnixConn) (owner bool) {
	raw, err := conn.SyscallConn()
	return err == nil && raw.Control(func(fd uintptr) {
		peer, err := unix.GetsockoptUcred(int(fd), unix.SOL_SOCKET, unix.SO_PEERCRED)
		owner = err == nil && int(peer.Uid) == os.Geteuid()
	}) == nil && owner
}

// answer gives up on a client that has left or does not read.
func answer(conn *net.UnixConn, r reply) {
	if conn.SetWriteDeadline(time.Now().Add(patience)) == nil {
		_ = json.NewEncoder(conn).Encode(r)
	}
}

func (k *keeper) carryOut(ctx context.Context, req request) reply {
	select {
	case <-k.ready:
	default:
		return failure(fmt.Errorf("lab %q is still starting: wait for `up` to return", k.Name))
	}
	switch req.Op {
	case opDoor:
		door, err := k.lab.Door(req.Target)
		if err != nil {
			return failure(err)
		}
		return reply{Door: door}
	case opSet:
		if err := k.lab.Set(ctx, req.Target, req.Settings); err != nil {
			return failure(err)
		}
	case opDescribe:
	default:
		return failure(fmt.Errorf("the lab was started by another version of queuelab, which cannot %s: start it again", req.Op))
	}
	k.mu.Lock()
	defer k.mu.Unlock()
	lab := k.describe()
	if req.Op == opSet {
		lab.Nodes, lab.Links = nil, slices.DeleteFunc(lab.Links, func(l Link) bool { return l.Name != req.Target })
	}
	return reply{Lab: lab}
}

// describe needs k.mu, and a lab that is ready.
func (k *keeper) describe() *Lab {
	lab, p := k.entry, k.Scenario.Plan
	for _, n := range k.nodes {
		lab.Nodes = append(lab.Nodes, Node{Name: n.Name, Router: n.Router, Address: n.Address, Machine: n.Machine})
	}
	for i := range p.Links {
		spec, now := &p.Links[i], k.lab.State(i)
		link := Link{
			Name: spec.Name, From: p.Nodes[spec.From].Name, To: p.Nodes[spec.To].Name, Access: spec.Access,
			Queue: now.Queue.Kind, Buffer: units.Buffer{Bytes: now.Buffer.Value.Bytes, Packets: now.Buffer.Value.Packets}.String(),
			DelayMs: float64(now.Delay.Value) / 1e6, JitterMs: float64(now.Jitter.Value) / 1e6,
			Loss: meanLoss(now.Loss.Value), Down: now.Down.Value,
		}
		if link.Trace = !now.Rate.Set; link.Trace {
			link.RateBps = now.Trace.Mean
		} else if !math.IsInf(now.Rate.Value, 1) {
			link.RateBps, link.Still = now.Rate.Value, now.Rate.Value == 0
		}
		lab.Links = append(lab.Links, link)
	}
	return &lab
}

func meanLoss(l plan.Loss) float64 {
	if l.ToBad == 0 {
		return l.Good
	}
	bad := l.ToBad / (l.ToBad + l.ToGood)
	return (1-bad)*l.Good + bad*l.Bad
}
