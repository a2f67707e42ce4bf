using System.Reflection;
using System.Runtime.InteropServices;
using System.Text.Json;
using VBackup.Tests;

/// <summary>
/// Runs inside a <see cref="VBackup.Tests.EndToEnd.Support.ResidentProgram"/>, and calls the program's <c>Main</c> once for each
/// request on standard input. The runtime finds this class through <c>DOTNET_STARTUP_HOOKS</c>, by this name and in no namespace.
/// </summary>
internal static class StartupHook
{
    /// <summary>Ends a command's output and its log. The exit code follows on the same line.</summary>
    public const string EndMarker = "\u0004exit code ";

    public static void Initialize()
    {
        using var requests = new StreamReader(Console.OpenStandardInput());

        // The reader has a descriptor of its own, so the commands can get an empty input.
        using var empty = File.OpenHandle("/dev/null");
        _ = Duplicate((int)empty.DangerousGetHandle(), 0);

        var main = Assembly.Load("vbackup").EntryPoint;
        while (requests.ReadLine() is { } line)
        {
            var request = JsonSerializer.Deserialize<Request>(line);
            request.State.Apply();
            var exitCode = main.Invoke(null, [request.Arguments]);
            Environment.CurrentDirectory = "/";
            Console.Out.WriteLine($"{EndMarker}{exitCode}");
            Console.Error.WriteLine($"{EndMarker}{exitCode}");
        }

        Environment.Exit(0);
    }

    [DllImport("libc", EntryPoint = "dup2")]
    private static extern int Duplicate(int descriptor, int target);

    public sealed record Request(string[] Arguments, ProcessState State);
}
