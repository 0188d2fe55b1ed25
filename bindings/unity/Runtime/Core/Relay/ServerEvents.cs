using System.Collections.Generic;

namespace Tickfish
{
    /// <summary>The server has accepted the app.</summary>
    public sealed class Authenticated : TickfishEvent
    {
        public string AppName => Text();
        public string Organization => Text();
    }

    /// <summary>The server has refused the app.</summary>
    public sealed class AuthenticationError : TickfishEvent
    {
        public string Error => Text();
        public string ErrorCode => Text();
    }

    /// <summary>What the server offers. <see cref="BridgeObject.ToJson"/> also has its name rules and limits.</summary>
    public sealed class ProtocolInfo : TickfishEvent
    {
        public IReadOnlyList<string> Capabilities => Texts();
        public IReadOnlyList<string> GameDataFormats => Texts();
        public IReadOnlyList<string> Transports => Texts();
        public int ProtocolVersion => Int();
        public string ImplementationVersion => Text();
        public string Notes => Text();
    }

    /// <summary>The server reports a problem.</summary>
    public sealed class Error : TickfishEvent
    {
        public string Message => Text();
        public string ErrorCode => Text();
    }

    /// <summary>The answer to Ping.</summary>
    public sealed class Pong : TickfishEvent { }

    /// <summary>The server is about to shut down.</summary>
    public sealed class GoingAway : TickfishEvent
    {
        public long DeadlineMs => Long();
        public int? RetryAfterSecs => (int?)Number();
    }

    /// <summary>The server's account of what it dropped. <see cref="BridgeObject.ToJson"/> has the counts.</summary>
    public sealed class DeliveryReport : TickfishEvent
    {
        public IReadOnlyList<DeliveryGap> Gaps => Many(() => new DeliveryGap());
    }

    /// <summary>A run of one sender's messages that the server did not deliver.</summary>
    public sealed class DeliveryGap : BridgeObject
    {
        public string FromPlayer => Text();
        public long Epoch => Long();
        public long FromSeq => Long();
        public long ToSeq => Long();
        public string Reason => Text();
    }

    /// <summary>The server's periodic counts.</summary>
    public sealed class RelayStats : TickfishEvent
    {
        public long IntervalMs => Long();
        public long SentToYou => Long();
        public long DroppedForYou => Long();
        public long BackpressureEvents => Long();
    }

    /// <summary>How the server wants the players linked. With the mesh on, the client follows it by itself.</summary>
    public sealed class SessionPlan : TickfishEvent
    {
        public string Generation => Text();
        public string Topology => Text();
        public string Transport => Text();
        public string Host => Text();
        /// <summary>Has a host and a port.</summary>
        public ConnectionInfo DirectEndpoint => One(() => new ConnectionInfo());
        public IReadOnlyList<PeerInfo> Peers => Many(() => new PeerInfo());
        public IReadOnlyList<IceServer> IceServers => Many(() => new IceServer());
        public string Fallback => Text();
    }

    /// <summary>A player to link with.</summary>
    public sealed class PeerInfo : BridgeObject
    {
        public string PlayerId => Text();
        public string PlayerName => Text();
        public bool IsAuthority => Flag();
        /// <summary>In a <see cref="SessionPlan"/>: whether this client makes the offer.</summary>
        public bool Initiate => Flag();
        public string RelayType => Text();
        public ConnectionInfo ConnectionInfo => One(() => new ConnectionInfo());
    }

    /// <summary>A STUN or TURN server.</summary>
    public sealed class IceServer : BridgeObject
    {
        public IReadOnlyList<string> Urls => Texts();
        public string Username => Text();
        public string Credential => Text();
    }

    /// <summary>What a peer gave to SendSignal.</summary>
    public sealed class Signal : TickfishEvent
    {
        public string From => Text();
        public string Generation => Text();
        public string SignalJson => Fields["signal"].Json;
    }

    /// <summary>A late joiner to link with.</summary>
    public sealed class NewPeer : TickfishEvent
    {
        public string PeerId => Text();
        public bool YouInitiate => Flag();
    }

    /// <summary>What a peer gave to ReportTransportStatus.</summary>
    public sealed class PeerTransportStatus : TickfishEvent
    {
        public string PeerId => Text();
        public string Transport => Text();
        public bool Connected => Flag();
    }
}
