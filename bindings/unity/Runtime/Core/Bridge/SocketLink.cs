#if !UNITY_WEBGL || UNITY_EDITOR
using System;
using System.Collections.Concurrent;
using System.Net.WebSockets;
using System.Threading;
using System.Threading.Tasks;

namespace Tickfish
{
    /// <summary>
    /// Reaches /bridge of <c>tickfish serve</c>. A thread of its own does the waiting, so a frame never does: one poll
    /// hands over commands, and a later one finds their answer.
    /// </summary>
    internal sealed class SocketLink : IBridgeLink
    {
#if UNITY_EDITOR
        const string Cure = "Play mode needs it: run `npx tickfish serve`, and press Play again.";
#else
        const string Cure = "Only a WebGL build works by itself. This one needs `npx tickfish serve` on its machine.";
#endif
        const int SliceMs = 100;
        const int SlicesToWait = 100;
        const int CloseWithinMs = 1000;

        readonly string url;
        readonly Thread thread;
        readonly BlockingCollection<byte[]> requests = new BlockingCollection<byte[]>();
        readonly CancellationTokenSource abandoned = new CancellationTokenSource();
        /// <summary>The thread owns this from a request until it sets <see cref="answerSize"/>.</summary>
        byte[] answer = new byte[4096];
        /// <summary>Negative while a request is out.</summary>
        volatile int answerSize;
        volatile string failure;

        public SocketLink(string url)
        {
            this.url = url;
            thread = new Thread(Run) { IsBackground = true, Name = "tickfish bridge" };
            thread.Start();
        }

        /// <summary>A batch that came before the failure is handed over first.</summary>
        public string Failure => answerSize < 0 ? failure : null;

        public int Unanswered { get; private set; }

        public int Exchange(CommandBuffer commands, ref byte[] batch)
        {
            int size = answerSize;
            if (size < 0) return 0;
            byte[] spare = batch;
            batch = answer;
            answer = spare;
            answerSize = -1;
            Request(commands);
            return size;
        }

        /// <summary>Waits, because a domain reload or the end of the process may follow at once.</summary>
        public void Close(CommandBuffer commands)
        {
            if (commands.Length > 0) Request(commands);
            requests.CompleteAdding();
            if (!thread.Join(CloseWithinMs)) abandoned.Cancel();
        }

        void Request(CommandBuffer commands)
        {
            Unanswered = commands.Queued;
            requests.Add(new ReadOnlySpan<byte>(commands.Bytes, 0, commands.Length).ToArray());
            commands.Clear();
        }

        void Run()
        {
            string problem = "Nothing answers";
            try
            {
                using (var socket = new ClientWebSocket())
                {
                    // The bridge refuses whatever comes through a proxy.
                    socket.Options.Proxy = null;
                    Await(socket.ConnectAsync(new Uri(url), abandoned.Token));
                    problem = "The server stopped answering";
                    foreach (byte[] request in requests.GetConsumingEnumerable(abandoned.Token))
                    {
                        var message = new ArraySegment<byte>(request);
                        Await(socket.SendAsync(message, WebSocketMessageType.Binary, true, abandoned.Token));
                        answerSize = Receive(socket);
                    }
                }
            }
            catch (Exception thrown)
            {
                failure = $"{problem} at {url}. {Cure} ({thrown.GetBaseException().Message.Trim()})";
            }
        }

        int Receive(ClientWebSocket socket)
        {
            for (int size = 0; ;)
            {
                if (size == answer.Length) Array.Resize(ref answer, 2 * size);
                var free = new ArraySegment<byte>(answer, size, answer.Length - size);
                var piece = socket.ReceiveAsync(free, abandoned.Token);
                Await(piece);
                if (piece.Result.MessageType != WebSocketMessageType.Binary)
                {
                    throw new InvalidOperationException("It closed the socket, or is not the bridge.");
                }
                size += piece.Result.Count;
                if (piece.Result.EndOfMessage) return size;
            }
        }

        /// <summary>
        /// Counts slices and not the clock, so that time at a breakpoint does not use up the deadline.
        /// </summary>
        static void Await(Task task)
        {
            for (int slice = 1; !task.Wait(SliceMs); slice++)
            {
                if (slice == SlicesToWait) throw new TimeoutException($"Waited for {SliceMs * SlicesToWait} ms.");
            }
        }
    }
}
#endif
