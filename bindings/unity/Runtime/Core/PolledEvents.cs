using System.Collections;
using System.Collections.Generic;

namespace Tickfish
{
    /// <summary>
    /// What <see cref="PollingClient.Poll"/> returns, for one <c>foreach</c>. If the loop throws or breaks, the next
    /// poll returns the rest.
    /// </summary>
    public struct PolledEvents : IEnumerable<TickfishEvent>, IEnumerator<TickfishEvent>
    {
        readonly EventQueue queue;

        internal PolledEvents(EventQueue queue)
        {
            this.queue = queue;
            Current = null;
        }

        public TickfishEvent Current { get; private set; }

        object IEnumerator.Current => Current;

        public PolledEvents GetEnumerator() => this;

        public bool MoveNext() => (Current = queue?.Take()) != null;

        public void Dispose() { }

        IEnumerator<TickfishEvent> IEnumerable<TickfishEvent>.GetEnumerator() => this;

        IEnumerator IEnumerable.GetEnumerator() => this;

        void IEnumerator.Reset() => throw new System.NotSupportedException("Each event is handed out once.");
    }
}
