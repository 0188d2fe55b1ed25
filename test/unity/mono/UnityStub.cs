// As much of Unity as the package, its sample and its docs use, written from Unity's scripting reference.
using System;
using System.Collections.Generic;
using System.Globalization;

namespace UnityEngine
{
    public class Object { }

    public class MonoBehaviour : Object
    {
        public static readonly List<MonoBehaviour> Scene = new List<MonoBehaviour>();

        public readonly Transform transform = new Transform();

        public T GetComponent<T>() => (T)(object)Scene.Find(component => component is T);
    }

    public class Transform { public Vector3 position; }

    public static class Debug
    {
        public static readonly List<string> Console = new List<string>();
        public static bool isDebugBuild = true;

        public static void Log(object message) => Console.Add($"log: {message}");
        public static void LogWarning(object message, Object context = null) => Console.Add($"warning: {message}");
        public static void LogError(object message) => Console.Add($"error: {message}");
        public static void LogException(Exception exception) => Console.Add($"exception: {exception.Message}");
    }

    public static class Application
    {
        public static event Action quitting;

        public static void Quit() => quitting();
    }

    public static class Time
    {
        public static float unscaledTime => (float)(DateTime.UtcNow - Start).TotalSeconds;

        static readonly DateTime Start = DateTime.UtcNow;
    }

    public struct Vector2 { public float x, y; }

    public struct Vector3 { public float x, y, z; }

    public struct Rect
    {
        public float x, y;

        public Rect(float x, float y, float width, float height) { this.x = x; this.y = y; }
    }

    public class Event
    {
        public static Event current = new Event { mousePosition = new Vector2 { x = 1.5f, y = 2 } };
        public Vector2 mousePosition;
    }

    public static class GUI
    {
        public static readonly Dictionary<string, Rect> Labels = new Dictionary<string, Rect>();

        public static void Label(Rect position, string text) => Labels[text] = position;
    }

    /// <summary>Knows only Vector2.</summary>
    public static class JsonUtility
    {
        public static string ToJson(object value) =>
            FormattableString.Invariant($"{{\"x\":{((Vector2)value).x},\"y\":{((Vector2)value).y}") + "}";

        public static T FromJson<T>(string json)
        {
            string[] parts = json.Split(':', ',', '}');
            var culture = CultureInfo.InvariantCulture;
            return (T)(object)new Vector2 { x = float.Parse(parts[1], culture), y = float.Parse(parts[3], culture) };
        }
    }

    public enum RuntimeInitializeLoadType { SubsystemRegistration }

    public class RuntimeInitializeOnLoadMethodAttribute : Attribute
    {
        public RuntimeInitializeOnLoadMethodAttribute(RuntimeInitializeLoadType when) { }
    }

    public class AddComponentMenu : Attribute { public AddComponentMenu(string menuName) { } }
    public class DefaultExecutionOrder : Attribute { public DefaultExecutionOrder(int order) { } }
    public class RequireComponent : Attribute { public RequireComponent(Type component) { } }
    public class TooltipAttribute : Attribute { public TooltipAttribute(string tooltip) { } }
}

namespace UnityEngine.Scripting
{
    public class AlwaysLinkAssemblyAttribute : Attribute { }
}

#if UNITY_EDITOR
namespace UnityEditor
{
    public enum PlayModeStateChange { EnteredEditMode, ExitingPlayMode }

    public class InitializeOnLoadMethodAttribute : Attribute { }

    public static class EditorApplication
    {
        public static bool isPlaying = true;
        public static event Action<PlayModeStateChange> playModeStateChanged;

        public static void ExitPlaymode()
        {
            playModeStateChanged(PlayModeStateChange.ExitingPlayMode);
            isPlaying = false;
            playModeStateChanged(PlayModeStateChange.EnteredEditMode);
        }
    }

    public static class AssemblyReloadEvents
    {
        public static event Action beforeAssemblyReload;

        public static void Reload() => beforeAssemblyReload();
    }
}
#endif
