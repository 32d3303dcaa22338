package plan

// Kind is the name of a kind of flow. Package sources/kinds defines what each one is.
type Kind string

// The kinds that other packages know by name.
const (
	KindTCP     Kind = "tcp"
	KindUDP     Kind = "udp"
	KindVideo   Kind = "video"
	KindVoice   Kind = "voice"
	KindAudio   Kind = "audio"
	KindCommand Kind = "command"
)

// Transport is what carries a kind's data, and so what drives and measures it.
type Transport int

// The transports.
const (
	// OverUDP is packets that are numbered, and recorded one by one.
	OverUDP Transport = iota + 1
	// OverTCP is the kernel's stack, or the model of it.
	OverTCP
	// ByProgram is a process that sends what it likes.
	ByProgram
)

// transports starts with the named kinds, so that a plan of them makes sense without their sources.
var transports = map[Kind]Transport{
	KindUDP: OverUDP, KindVoice: OverUDP, KindAudio: OverUDP, KindVideo: OverUDP, KindTCP: OverTCP, KindCommand: ByProgram,
}

// Declare passes on a kind's transport from its registration, while the program starts.
func Declare(k Kind, t Transport) { transports[k] = t }

// Transport returns the kind's transport, or zero for an unknown kind.
func (k Kind) Transport() Transport { return transports[k] }

// Datagram reports whether the kind's packets are numbered and recorded one by one.
func (k Kind) Datagram() bool { return k.Transport() == OverUDP }

// OpenLoop reports whether a flow of the kind, with no further keys, sends the same whatever the network does.
//
// Deprecated: feedback depends on the flow. Ask its kind's registration.
func (k Kind) OpenLoop() bool { return k == KindUDP || k == KindVoice || k == KindVideo }
