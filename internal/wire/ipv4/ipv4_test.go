package ipv4

import (
	"bytes"
	"errors"
	"testing"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"pgregory.net/rapid"
)

// build makes a packet with gopacket, whose checksums owe nothing to ours.
func build(t rapid.TB, ip layers.IPv4, rest ...gopacket.SerializableLayer) []byte {
	ip.Version, ip.SrcIP, ip.DstIP = 4, []byte{198, 18, 0, 1}, []byte{198, 18, 0, 2}
	buffer := gopacket.NewSerializeBuffer()
	options := gopacket.SerializeOptions{FixLengths: true, ComputeChecksums: true}
	if err := gopacket.SerializeLayers(buffer, options, append([]gopacket.SerializableLayer{&ip}, rest...)...); err != nil {
		t.Fatal(err)
	}
	return buffer.Bytes()
}

func echo(t rapid.TB, kind uint8, payload string) []byte {
	return build(t, layers.IPv4{TTL: 1, Protocol: ICMP},
		&layers.ICMPv4{TypeCode: layers.CreateICMPv4TypeCode(kind, 0), Id: 7, Seq: 9}, gopacket.Payload(payload))
}

func TestRewritingEqualsBuildingAnew(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		ip := layers.IPv4{
			TOS: rapid.Byte().Draw(t, "tos"), Id: rapid.Uint16().Draw(t, "id"),
			TTL: rapid.ByteMin(2).Draw(t, "ttl"), Protocol: TCP,
		}
		packet := build(t, ip)
		ip.TOS, ip.TTL = rapid.Byte().Draw(t, "new tos"), ip.TTL-1
		SetTOS(packet, ip.TOS)
		if !Hop(packet) || !bytes.Equal(packet, build(t, ip)) {
			t.Fatalf("got % x, want % x", packet, build(t, ip))
		}
	})
}

func TestParse(t *testing.T) {
	udp := gopacket.Payload{0, 5, 0, 6, 0, 10, 0, 0, 'h', 'i'}
	options := []layers.IPv4Option{{OptionType: 148, OptionLength: 4, OptionData: []byte{0, 0}}}
	h, err := Parse(append(build(t, layers.IPv4{Protocol: UDP, Options: options}, udp), "padding"...))
	if err != nil || h.Len != 24 || h.Total != 34 || h.SrcPort != 5 || h.DstPort != 6 || string(h.Payload) != "hi" {
		t.Errorf("with options and padding: %+v, %v", h, err)
	}
	h, err = Parse(build(t, layers.IPv4{Protocol: UDP, Flags: layers.IPv4MoreFragments}, udp))
	if err != nil || h.DstPort != 0 || h.Payload != nil {
		t.Errorf("a fragment: %+v, %v", h, err)
	}
	packet := build(t, layers.IPv4{Protocol: UDP}, udp)
	if _, err := Parse(packet[:25]); !errors.Is(err, ErrMalformed) {
		t.Errorf("truncated: %v", err)
	}
	packet[8]++
	if _, err := Parse(packet); !errors.Is(err, ErrChecksum) {
		t.Errorf("damaged: %v", err)
	}
}

func TestAnswer(t *testing.T) {
	out, request := make([]byte, 576), echo(t, 8, "odd")
	n := Answer(out, EchoReply, 1, request)
	if want := echo(t, 0, "odd")[HeaderLen:]; !bytes.Equal(out[HeaderLen:n], want) {
		t.Errorf("echo reply % x, want % x", out[HeaderLen:n], want)
	}
	n = Answer(out, TimeExceeded, 1, request)
	if h, err := Parse(out[:n]); err != nil || h.Dst != 0xc6120001 || out[20] != 11 || Checksum(out[20:n]) != 0 || !bytes.Equal(out[28:n], request) {
		t.Errorf("time exceeded % x, %v", out[:n], err)
	}
	if n := Answer(out, TimeExceeded, 1, echo(t, 3, "an error")); n != 0 {
		t.Error("an ICMP error was answered with another")
	}
}

func TestAnEchoRequestInFragmentsIsAnsweredInFragments(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		payload := rapid.StringN(17, 60, -1).Draw(t, "payload")
		request, want := echo(t, 8, payload)[HeaderLen:], echo(t, 0, payload)[HeaderLen:]
		var got []byte
		for i, part := range [][]byte{request[:8], request[8:24], request[24:]} {
			ip := layers.IPv4{TTL: 9, Protocol: ICMP, Id: 77, FragOffset: uint16(len(got) / 8)}
			if i < 2 {
				ip.Flags = layers.IPv4MoreFragments
			}
			out, fragment := make([]byte, 576), build(t, ip, gopacket.Payload(part))
			out = out[:Answer(out, Local(fragment), 1, fragment)]
			if h, err := Parse(out); err != nil || h.Dst != 0xc6120001 || !bytes.Equal(out[4:8], fragment[4:8]) {
				t.Fatalf("the answer to % x is % x: %v", fragment, out, err)
			}
			got = append(got, out[HeaderLen:]...)
		}
		if !bytes.Equal(got, want) {
			t.Fatalf("the reply is % x, want % x", got, want)
		}
	})
}

func FuzzPacket(f *testing.F) {
	f.Add(echo(f, 8, "ping"))
	f.Add(build(f, layers.IPv4{Protocol: UDP, TTL: 9}, gopacket.Payload("12345678payload")))
	f.Fuzz(func(t *testing.T, packet []byte) {
		if len(packet) >= HeaderLen && headerLen(packet) >= HeaderLen && headerLen(packet) <= len(packet) {
			be.PutUint16(packet[10:], 0) // a right checksum lets the fuzzer past the first check
			be.PutUint16(packet[10:], Checksum(packet[:headerLen(packet)]))
		}
		h, err := Parse(packet)
		if err != nil {
			return
		}
		packet = packet[:h.Total]
		out := make([]byte, max(len(packet), 68))
		for _, m := range []Message{Local(packet), TimeExceeded} {
			if n := Answer(out, m, 1, packet); n > 0 {
				if _, err := Parse(out[:n]); err != nil {
					t.Fatalf("the answer does not parse: %v", err)
				}
			}
		}
		Hop(packet)
		SetTOS(packet, ^h.TOS)
		if _, err := Parse(packet); err != nil {
			t.Fatalf("the forwarded packet does not parse: %v", err)
		}
	})
}
