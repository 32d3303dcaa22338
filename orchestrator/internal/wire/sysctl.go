package wire

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
)

// A sysctl is a setting of the calling thread's network namespace. It takes the
// first of its values that the kernel accepts.
type sysctl struct {
	name   string
	values []string
}

func set(name string, values ...string) sysctl { return sysctl{name, values} }

// A new namespace inherits some settings from the machine. These make labs alike everywhere.
var (
	nodeSysctls = []sysctl{
		set("ipv6/conf/all/disable_ipv6", "1"),
		set("ipv6/conf/default/disable_ipv6", "1"),
		set("ipv4/ip_forward", "0"),
	}
	hostSysctls = []sysctl{
		// Programs expect ::1. The lab's links carry no IPv6.
		set("ipv6/conf/lo/disable_ipv6", "0"),
		// 10 Gbit/s over a round trip of 100 ms, so that the network limits TCP.
		set("ipv4/tcp_rmem", "4096 131072 268435456"),
		set("ipv4/tcp_wmem", "4096 65536 268435456"),
		set("ipv4/tcp_no_metrics_save", "1"),
		// The usual 64 would not cross a long chain.
		set("ipv4/ip_default_ttl", "255"),
		set("ipv4/tcp_congestion_control", "reno"),
		// A user namespace maps group 0 alone.
		set("ipv4/ping_group_range", "0 2147483647", "0 0"),
		set("ipv4/icmp_ratelimit", "0"),
		set("ipv4/icmp_ratemask", "0"),
		set("ipv4/ip_unprivileged_port_start", "0"),
		set("ipv4/ip_local_port_range", "32768 60999"),
	}
)

func setSysctls(proc string, host bool) error {
	settings := nodeSysctls
	if host {
		settings = slices.Concat(nodeSysctls, hostSysctls)
	}
	for _, s := range settings {
		// A kernel without IPv6, or an old one, lacks some of them.
		if err := s.write(proc); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return fmt.Errorf("set a node's sysctl: %w", err)
		}
	}
	return nil
}

func (s sysctl) write(proc string) error {
	f, err := os.OpenFile(proc+"/sys/net/"+s.name, os.O_WRONLY, 0)
	if err != nil {
		return err
	}
	defer f.Close()
	for _, value := range s.values {
		if _, err = f.WriteAt([]byte(value), 0); err == nil {
			break
		}
	}
	return err
}
