using System.Collections.Generic;

namespace Tickfish
{
    /// <summary>The server has accepted the client.</summary>
    public sealed class LdnReady : TickfishEvent
    {
        public string MacAddress => Text();
    }

    /// <summary>The link is down, and any network is left. The client dials again by itself.</summary>
    public sealed class LdnReconnecting : TickfishEvent
    {
        public int Attempt => Int();
        public double DelayMs => Number() ?? 0;
        public DisconnectReason Reason => One(() => new DisconnectReason());
    }

    /// <summary>The last event. Every socket is closed with it.</summary>
    public sealed class LdnDisconnected : TickfishEvent
    {
        public DisconnectReason Reason => One(() => new DisconnectReason());
    }

    /// <summary>A packet was skipped, because it was too short or its id is unknown.</summary>
    public sealed class LdnDecodeFailed : TickfishEvent
    {
        public int PacketId => Int();
        public int Size => Int();
    }

    /// <summary>The answer to Scan.</summary>
    public sealed class LdnScanResult : TickfishEvent
    {
        public IReadOnlyList<LdnNetwork> Networks => Many(() => new LdnNetwork());
        public bool Truncated => Flag();
    }

    /// <summary>The answer to CreateNetwork or Connect. Sockets can now send.</summary>
    public sealed class LdnNetworkJoined : TickfishEvent
    {
        public LdnNetwork Network => One(() => new LdnNetwork());
        public LdnAddress Ipv4Address => LdnAddress.From(Fields["ipv4Address"]);
        public bool IsHost => Flag();
    }

    /// <summary>The members, the advertise data or the policy have changed.</summary>
    public sealed class LdnNetworkUpdated : TickfishEvent
    {
        public LdnNetwork Network => One(() => new LdnNetwork());
    }

    /// <summary>The network was lost. Leaving it on purpose gives no event.</summary>
    public sealed class LdnNetworkLeft : TickfishEvent
    {
        /// <summary>Such as "Rejected", "DestroyedByUser" or "SignalLost".</summary>
        public string Reason => Text();
    }

    /// <summary>Something happened to one member.</summary>
    public abstract class LdnNodeEvent : TickfishEvent
    {
        internal LdnNodeEvent() { }

        public LdnNode Node => One(() => new LdnNode());
    }

    /// <summary>A member has joined.</summary>
    public sealed class LdnNodeJoined : LdnNodeEvent { }

    /// <summary>A member has left.</summary>
    public sealed class LdnNodeLeft : LdnNodeEvent { }

    /// <summary>This host's accept filter turned a station away.</summary>
    public sealed class LdnNodeFiltered : LdnNodeEvent { }

    /// <summary>A request was refused or timed out.</summary>
    public sealed class LdnRequestFailed : TickfishEvent
    {
        /// <summary>"create", "connect", "scan" or "reject".</summary>
        public string Request => Text();
        /// <summary>Such as "TooManyPlayers", "ConnectNotFound" or "Timeout".</summary>
        public string Code => Text();
        public string Message => Text();
    }

    /// <summary>A datagram, or the next bytes of a stream.</summary>
    public sealed class LdnSocketData : PayloadEvent
    {
        public override string Type => nameof(LdnSocketData);
        public LdnSocket Socket { get; internal set; }
        /// <summary>The sender's.</summary>
        public LdnAddress Address { get; internal set; }
        public int Port { get; internal set; }
    }

    /// <summary>Something happened to one socket.</summary>
    public abstract class LdnSocketEvent : TickfishEvent
    {
        internal LdnSocketEvent() { }

        public LdnSocket Socket { get; internal set; }
    }

    /// <summary>A stream from Dial has connected.</summary>
    public sealed class LdnSocketConnected : LdnSocketEvent
    {
        public override string Type => nameof(LdnSocketConnected);
    }

    /// <summary>A listener has accepted this stream.</summary>
    public sealed class LdnSocketIncoming : LdnSocketEvent
    {
        public override string Type => nameof(LdnSocketIncoming);
    }

    /// <summary>The peer will write no more to this stream, and all its bytes have been delivered.</summary>
    public sealed class LdnSocketFinished : LdnSocketEvent
    {
        public override string Type => nameof(LdnSocketFinished);
    }

    /// <summary>A socket has ended or could not open. One that the game disposes gives no event.</summary>
    public sealed class LdnSocketClosed : LdnSocketEvent
    {
        public override string Type => nameof(LdnSocketClosed);
        /// <summary>Null if the peer closed it in good order.</summary>
        public CommandError Error => Socket.Error;
    }

    /// <summary>Names each event's class in code, so that stripping keeps them all.</summary>
    internal static class LdnEvents
    {
        public static TickfishEvent Make(string type)
        {
            switch (type)
            {
                case nameof(CommandFailed): return new CommandFailed();
                case nameof(LdnDecodeFailed): return new LdnDecodeFailed();
                case nameof(LdnDisconnected): return new LdnDisconnected();
                case nameof(LdnNetworkJoined): return new LdnNetworkJoined();
                case nameof(LdnNetworkLeft): return new LdnNetworkLeft();
                case nameof(LdnNetworkUpdated): return new LdnNetworkUpdated();
                case nameof(LdnNodeFiltered): return new LdnNodeFiltered();
                case nameof(LdnNodeJoined): return new LdnNodeJoined();
                case nameof(LdnNodeLeft): return new LdnNodeLeft();
                case nameof(LdnReady): return new LdnReady();
                case nameof(LdnReconnecting): return new LdnReconnecting();
                case nameof(LdnRequestFailed): return new LdnRequestFailed();
                case nameof(LdnScanResult): return new LdnScanResult();
                default: return new UnknownEvent();
            }
        }
    }
}
