// Without this, a build that uses only the core would strip this assembly, and Lifecycle with it.
[assembly: UnityEngine.Scripting.AlwaysLinkAssembly]
