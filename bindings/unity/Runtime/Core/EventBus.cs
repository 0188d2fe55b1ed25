using System;
using System.Collections.Generic;

namespace Tickfish
{
    /// <summary>Hands events to handlers by their class. One handler's exception does not stop the others.</summary>
    public sealed class EventBus
    {
        readonly Action<Exception> report;
        /// <summary>Replaced and never changed, so that a handler may subscribe or unsubscribe.</summary>
        List<Subscription> subscriptions = new List<Subscription>();

        /// <param name="report">Is given whatever a handler throws.</param>
        public EventBus(Action<Exception> report) =>
            this.report = report ?? throw new ArgumentNullException(nameof(report));

        /// <summary>
        /// Calls the handler for each event of that class or a subclass, until the result is disposed.
        /// </summary>
        public IDisposable On<T>(Action<T> handler) where T : TickfishEvent
        {
            if (handler == null) throw new ArgumentNullException(nameof(handler));
            var subscription = new Subscription(this, offered =>
            {
                if (!(offered is T wanted)) return false;
                handler(wanted);
                return true;
            });
            subscriptions = new List<Subscription>(subscriptions) { subscription };
            return subscription;
        }

        /// <summary>Returns whether the event had a handler.</summary>
        public bool Emit(TickfishEvent next)
        {
            bool handled = false;
            foreach (var subscription in subscriptions)
            {
                try
                {
                    handled |= subscription.Offer?.Invoke(next) ?? false;
                }
                catch (Exception thrown)
                {
                    handled = true;
                    report(thrown);
                }
            }
            return handled;
        }

        sealed class Subscription : IDisposable
        {
            readonly EventBus bus;

            public Subscription(EventBus bus, Func<TickfishEvent, bool> offer)
            {
                this.bus = bus;
                Offer = offer;
            }

            public Func<TickfishEvent, bool> Offer { get; private set; }

            public void Dispose()
            {
                Offer = null;
                bus.subscriptions = bus.subscriptions.FindAll(other => other != this);
            }
        }
    }
}
