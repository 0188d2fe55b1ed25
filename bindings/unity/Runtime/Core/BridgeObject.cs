using System;
using System.Collections.Generic;
using System.Runtime.CompilerServices;

namespace Tickfish
{
    /// <summary>
    /// Something that the JavaScript client reported. Each property is its field of the same name. One that is absent
    /// is null, false, zero or an empty list.
    /// </summary>
    public abstract class BridgeObject
    {
        internal BridgeObject() { }

        // The compiler fills in each property's name, so there is no reflection for code stripping to break.
        internal JsonValue Fields { get; set; } = JsonValue.Null;

        /// <summary>Every field, with those that have no property. It may hold a token, so do not log it.</summary>
        public string ToJson() => Fields.Json;

        internal string Text([CallerMemberName] string name = "") => Fields[name].Text;

        internal bool Flag([CallerMemberName] string name = "") => Fields[name].IsTrue;

        internal double? Number([CallerMemberName] string name = "") => Fields[name].Number;

        internal int Int([CallerMemberName] string name = "") => (int)(Number(name) ?? 0);

        internal long Long([CallerMemberName] string name = "") => (long)(Number(name) ?? 0);

        internal IReadOnlyList<string> Texts([CallerMemberName] string name = "") => List(name, item => item.Text);

        internal T One<T>(Func<T> make, [CallerMemberName] string name = "") where T : BridgeObject =>
            Wrap(Fields[name], make);

        internal IReadOnlyList<T> Many<T>(Func<T> make, [CallerMemberName] string name = "") where T : BridgeObject =>
            Fields[name].Cached as T[] ?? WrapAll(name, make);

        internal static T Wrap<T>(JsonValue value, Func<T> make) where T : BridgeObject
        {
            if (value.IsNull) return null;
            var wrapped = value.Cached as T ?? make();
            wrapped.Fields = value;
            value.Cached = wrapped;
            return wrapped;
        }

        T[] WrapAll<T>(string name, Func<T> make) where T : BridgeObject => List(name, item => Wrap(item, make));

        internal T[] List<T>(string name, Func<JsonValue, T> read)
        {
            JsonValue list = Fields[name];
            if (list.IsNull) return Array.Empty<T>();
            if (list.Cached == null)
            {
                var items = new T[list.Items.Count];
                for (int index = 0; index < items.Length; index++) items[index] = read(list.Items[index]);
                list.Cached = items;
            }
            return (T[])list.Cached;
        }
    }
}
