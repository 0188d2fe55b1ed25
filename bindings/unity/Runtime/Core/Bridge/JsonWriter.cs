using System;
using System.Collections;
using System.Collections.Generic;
using System.Globalization;
using System.Text;

namespace Tickfish
{
    /// <summary>An object to write. Fields that are null are left out, which gives them their defaults.</summary>
    internal sealed class JsonObject : Dictionary<string, object> { }

    /// <summary>Writes the arguments of calls, the same in every culture.</summary>
    internal static class JsonWriter
    {
        public static string Write(object value)
        {
            var json = new StringBuilder();
            Append(json, value);
            return json.ToString();
        }

        /// <summary>A game's own JSON, to be written as it is. The bridge checks it.</summary>
        public static JsonValue Verbatim(string json) => string.IsNullOrWhiteSpace(json) ? null : new JsonValue(json);

        static void Append(StringBuilder json, object value)
        {
            if (value is string text) AppendText(json, text);
            else if (value is bool flag) json.Append(flag ? "true" : "false");
            else if (value is JsonValue verbatim) json.Append(verbatim.Json);
            else if (value is JsonObject fields) AppendFields(json, fields);
            else if (value is IEnumerable items) AppendItems(json, items);
            else if (value is IConvertible number) AppendNumber(json, number.ToDouble(CultureInfo.InvariantCulture));
            else json.Append("null");
        }

        static void AppendNumber(StringBuilder json, double number)
        {
            if (double.IsNaN(number)) json.Append("null");
            // JSON has no word for infinity, and JavaScript reads this as it.
            else if (double.IsInfinity(number)) json.Append(number > 0 ? "1e999" : "-1e999");
            else json.Append(number.ToString("R", CultureInfo.InvariantCulture));
        }

        static void AppendText(StringBuilder json, string text)
        {
            json.Append('"');
            foreach (char unit in text)
            {
                if (unit >= ' ' && unit != '"' && unit != '\\') json.Append(unit);
                else json.Append("\\u").Append(((int)unit).ToString("x4", CultureInfo.InvariantCulture));
            }
            json.Append('"');
        }

        static void AppendFields(StringBuilder json, JsonObject fields)
        {
            int empty = json.Append('{').Length;
            foreach (var field in fields)
            {
                if (field.Value == null) continue;
                if (json.Length > empty) json.Append(',');
                AppendText(json, field.Key);
                Append(json.Append(':'), field.Value);
            }
            json.Append('}');
        }

        static void AppendItems(StringBuilder json, IEnumerable items)
        {
            int empty = json.Append('[').Length;
            foreach (object item in items) Append(json.Length > empty ? json.Append(',') : json, item);
            json.Append(']');
        }
    }
}
