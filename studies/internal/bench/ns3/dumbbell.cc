// The speed benchmark's scenario in ns-3: ten CUBIC flows between two hosts,
// across two routers joined by 100 Mbit/s, 20 ms and one BDP of drop-tail.
// It records nothing, and prints the payload bytes that were delivered.
#include <iostream>
#include <ns3/applications-module.h>
#include <ns3/core-module.h>
#include <ns3/internet-module.h>
#include <ns3/point-to-point-module.h>
#include <ns3/traffic-control-module.h>

using namespace ns3;

int main(int, char** argv) {
  Config::SetDefault("ns3::TcpL4Protocol::SocketType", StringValue("ns3::TcpCubic"));
  Config::SetDefault("ns3::TcpSocket::SegmentSize", UintegerValue(1448));
  Config::SetDefault("ns3::TcpSocket::SndBufSize", UintegerValue(1 << 20));
  Config::SetDefault("ns3::TcpSocket::RcvBufSize", UintegerValue(1 << 20));

  NodeContainer nodes; // source, two routers, sink
  nodes.Create(4);
  InternetStackHelper stack;
  stack.SetIpv6StackInstall(false);
  stack.Install(nodes);

  Ipv4AddressHelper addresses("198.18.0.0", "255.255.255.0");
  Ipv4Address far;
  for (int i = 0; i < 3; i++) {
    bool trunk = i == 1;
    PointToPointHelper link;
    link.SetDeviceAttribute("DataRate", StringValue(trunk ? "100Mbps" : "100Gbps"));
    link.SetChannelAttribute("Delay", StringValue(trunk ? "20ms" : "0ms"));
    link.SetQueue("ns3::DropTailQueue", "MaxSize", StringValue(trunk ? "333p" : "1000p"));
    link.DisableFlowControl(); // so the device's queue is the only one
    far = addresses.Assign(link.Install(nodes.Get(i), nodes.Get(i + 1))).GetAddress(1);
    addresses.NewNetwork();
  }
  Ipv4GlobalRoutingHelper::PopulateRoutingTables();

  InetSocketAddress to(far, 10000);
  ApplicationContainer sink = PacketSinkHelper("ns3::TcpSocketFactory", to).Install(nodes.Get(3));
  BulkSendHelper source("ns3::TcpSocketFactory", to);
  source.SetAttribute("SendSize", UintegerValue(10 * 1448));
  for (int flow = 0; flow < 10; flow++) {
    source.Install(nodes.Get(0));
  }

  Simulator::Stop(Time(argv[1]));
  Simulator::Run();
  std::cout << DynamicCast<PacketSink>(sink.Get(0))->GetTotalRx() << "\n";
}
