using System.Collections.Concurrent;
using System.Diagnostics;
using System.Text;
using System.Text.Json;

namespace VBackup.Tests.EndToEnd.Support;

/// <summary>
/// A process of the built program that runs one command after another, with the help of <see cref="StartupHook"/>. A short command
/// spends nine tenths of its time on loading code, and the suite runs thousands of commands. One test at a time uses a process.
/// </summary>
internal sealed class ResidentProgram
{
    /// <summary>Every command loads its plugins anew and never unloads them, so a process grows until it is replaced.</summary>
    private const int CommandsPerProcess = 200;

    private static readonly bool IsTurnedOff = Environment.GetEnvironmentVariable("VBACKUP_FRESH_PROCESSES") is { Length: > 0 };

    /// <summary>The variables that may differ from one command to the next. Others may be read only once, at the start.</summary>
    private static readonly HashSet<string> KnownVariables =
    [
        "VBACKUP_CONFIG", "PATH", "TZ", "HOME", "TMPDIR", "XDG_CONFIG_HOME", "XDG_DATA_HOME", "XDG_STATE_HOME", "SSH_AUTH_SOCK",
        "DOCKER_HOST", "BORG_SELFTEST", "DOTNET_TC_CallCounting", "DOTNET_EnableDiagnostics", "DOTNET_EnableWriteXorExecute",
        "KEY", "FILE", "FAR",
    ];

    private static readonly ConcurrentStack<ResidentProgram> Idle = [];

    private readonly Process _process;
    private int _commands;

    private ResidentProgram(string executable) => _process = Process.Start(new ProcessStartInfo(executable)
    {
        WorkingDirectory = "/",
        RedirectStandardInput = true,
        RedirectStandardOutput = true,
        RedirectStandardError = true,
        Environment =
        {
            ["DOTNET_STARTUP_HOOKS"] = typeof(StartupHook).Assembly.Location,
            ["DOTNET_TC_CallCounting"] = "0",
            ["DOTNET_EnableDiagnostics"] = "0",
            ["DOTNET_EnableWriteXorExecute"] = "0",
        },
    });

    /// <summary>A command with a redirection or a pipe needs a shell around it.</summary>
    public static bool CanRun(string arguments, Dictionary<string, string> variables) =>
        !IsTurnedOff && !arguments.Any("<>|;&".Contains) && KnownVariables.IsSupersetOf(variables.Keys);

    public static ResidentProgram Borrow(string executable) => Idle.TryPop(out var idle) ? idle : new ResidentProgram(executable);

    public Result Run(string[] arguments, string folder, Dictionary<string, string> variables)
    {
        _commands++;
        var request = new StartupHook.Request(arguments, ProcessState.Current.With(folder, variables));
        _process.StandardInput.WriteLine(JsonSerializer.Serialize(request));
        var output = ReadAnswerAsync(_process.StandardOutput);
        var errors = ReadAnswerAsync(_process.StandardError);
        if (!Task.WaitAll([output, errors], Eventually.Patience))
        {
            _process.Kill(entireProcessTree: true);
        }

        var text = output.Result.Text + errors.Result.Text;
        if (output.Result.ExitCode is not { } exitCode)
        {
            _commands = CommandsPerProcess;
            throw new InvalidOperationException($"`vbackup {string.Join(' ', arguments)}` crashed, or did not end:\n{text}");
        }

        return new Result(exitCode, output.Result.Text, errors.Result.Text);
    }

    /// <summary>Offers the process to the next test. A process ends when its input closes, at the latest with the test runner.</summary>
    public void Release()
    {
        if (_commands < CommandsPerProcess)
        {
            Idle.Push(this);
            return;
        }

        _process.StandardInput.BaseStream.Dispose();
        _process.Dispose();
    }

    // Each stream is read on a thread of its own, because the tests block the threads of the pool.
    private static Task<(string Text, int? ExitCode)> ReadAnswerAsync(StreamReader reader) =>
        Task.Factory.StartNew(() => ReadAnswer(reader), TaskCreationOptions.LongRunning);

    /// <returns>What one command printed, and its exit code, which is null if the process has ended.</returns>
    private static (string Text, int? ExitCode) ReadAnswer(StreamReader reader)
    {
        var text = new StringBuilder();
        while (reader.ReadLine() is { } line)
        {
            if (line.Split(StartupHook.EndMarker) is [var rest, var exitCode])
            {
                return (text + rest, int.Parse(exitCode));
            }

            text.AppendLine(line);
        }

        return (text.ToString(), null);
    }
}
