using System;

namespace Tickfish
{
    /// <summary>Where a socket stands. A UDP socket is only ever open or closed.</summary>
    public enum LdnSocketState { Open, Listening, Connecting, Connected, Closed }

    /// <summary>
    /// UDP or TCP on the virtual network. What it receives comes from the poll, as <see cref="LdnSocketData"/>.
    /// </summary>
    public sealed class LdnSocket : IDisposable
    {
        /// <summary>The bridge holds this much of a stream, and closes one that is given more.</summary>
        const int WindowBytes = 1024 * 1024;
        const int MaxWriteBytes = WindowBytes / 2;

        static readonly CommandResult WindowFull =
            CommandError.Refusal("EAGAIN", "The stream has no room for this. Send it again after the next poll.");
        static readonly CommandResult TooLarge =
            CommandError.Refusal("EMSGSIZE", "One write holds at most 512 KiB. Split it.");
        static readonly CommandResult NotWritable = CommandError.Refusal("EBADF", "The socket is closed or shut down.");
        static readonly CommandResult WrongKind =
            CommandError.Refusal("EOPNOTSUPP", "Only a stream has Send, and only a UDP socket has SendTo.");

        readonly LdnService service;
        readonly int number;
        long written;
        long sent;
        bool shutDown;
        bool finished;

        internal LdnSocket(LdnService service, int number, LdnSocketState state, LdnSocket listener = null)
        {
            this.service = service;
            this.number = number;
            State = state;
            Listener = listener;
        }

        public LdnSocketState State { get; private set; }
        /// <summary>0 until a poll has opened the socket.</summary>
        public int Port { get; private set; }
        public LdnAddress PeerAddress { get; private set; }
        public int PeerPort { get; private set; }
        /// <summary>The socket that accepted this one, or null.</summary>
        public LdnSocket Listener { get; }
        /// <summary>Datagrams that made way for newer ones while the socket was paused or behind.</summary>
        public long DroppedDatagrams { get; private set; }
        /// <summary>Why the socket closed, or null.</summary>
        public CommandError Error { get; private set; }

        /// <summary>Sends a copy of the bytes as one datagram.</summary>
        public CommandResult SendTo(ReadOnlySpan<byte> data, LdnAddress address, int port) =>
            Write(State == LdnSocketState.Open, data, address, port);

        /// <summary>Writes all the bytes to a stream, or none with "EAGAIN". They wait until it connects.</summary>
        public CommandResult Send(ReadOnlySpan<byte> data)
        {
            if (data.Length > MaxWriteBytes) return TooLarge;
            if (State != LdnSocketState.Closed && written + data.Length - sent > WindowBytes) return WindowFull;
            bool isStream = State == LdnSocketState.Connecting || State == LdnSocketState.Connected;
            var result = Write(isStream, data, default(LdnAddress), 0);
            if (result.Ok) written += data.Length;
            return result;
        }

        /// <summary>Stops or restarts delivery, and accepting. A paused stream makes its peer wait.</summary>
        public CommandResult Pause(bool paused = true) =>
            State == LdnSocketState.Closed ? NotWritable : service.Call("ldn.pause", number, paused);

        /// <summary>Ends the writing half of a stream, after what is still unsent.</summary>
        public CommandResult Shutdown()
        {
            var result = State == LdnSocketState.Closed ? NotWritable : service.Call("ldn.shutdown", number);
            shutDown |= result.Ok;
            return result;
        }

        /// <summary>Closes the socket, after what is still unsent.</summary>
        public void Dispose()
        {
            if (State != LdnSocketState.Closed) service.CloseSocket(number);
            State = LdnSocketState.Closed;
        }

        internal void HandleClosed(CommandError error)
        {
            State = LdnSocketState.Closed;
            Error = Error ?? error;
        }

        internal void HandleReport(JsonValue report)
        {
            if (State == LdnSocketState.Closed) return;
            string state = report["state"].Text;
            if (state != "closed") ReadFacts(report);
            bool over = state == "ended" || state == "closed";
            if (State == LdnSocketState.Connecting && state == "connected")
            {
                State = LdnSocketState.Connected;
                Raise(new LdnSocketConnected());
            }
            if (!over && !finished && report["finished"].IsTrue)
            {
                finished = true;
                Raise(new LdnSocketFinished());
            }
            if (!over) return;
            if (state == "ended") service.CloseSocket(number);
            HandleClosed(CommandError.From(report["error"]));
            Raise(new LdnSocketClosed());
        }

        internal void Raise(LdnSocketEvent next)
        {
            next.Socket = this;
            service.Events.Add(next);
        }

        void ReadFacts(JsonValue report)
        {
            Port = (int)report["port"].Number;
            DroppedDatagrams = (long)report["dropped"].Number;
            sent = (long)report["sent"].Number;
            if (report["peer"].IsNull) return;
            PeerAddress = LdnAddress.From(report["peer"]["address"]);
            PeerPort = (int)report["peer"]["port"].Number;
        }

        CommandResult Write(bool rightKind, ReadOnlySpan<byte> data, LdnAddress address, int port)
        {
            if (State == LdnSocketState.Closed || shutDown) return NotWritable;
            if (!rightKind) return WrongKind;
            var result = service.Begin("ldn.send", CommandKind.Socket, 0, number, 8 + data.Length);
            if (!result.Ok) return result;
            service.Commands.Put(address.Value);
            service.Commands.Put((uint)port);
            service.Commands.Put(data);
            return result;
        }
    }
}
