using System.Diagnostics;
using System.Runtime.InteropServices;
using System.Text;

namespace VBackup.Tests;

/// <summary>A process that a test started. Disposing it ends it.</summary>
public sealed class Child : IDisposable
{
    private const int Stop = 19;

    private readonly Process _process;
    private readonly StringBuilder _output = new();
    private readonly StringBuilder _errors = new();
    private readonly Task _reading;

    public Child(IEnumerable<string> command, string directory = "/", IDictionary<string, string> environment = null)
    {
        var start = new ProcessStartInfo(command.First(), command.Skip(1))
        {
            WorkingDirectory = directory,
            RedirectStandardInput = true,
            RedirectStandardOutput = true,
            RedirectStandardError = true,
        };
        foreach (var (name, value) in environment ?? new Dictionary<string, string>())
        {
            start.Environment[name] = value;
        }

        _process = Process.Start(start);
        _process.StandardInput.Close();
        _reading = Task.WhenAll(Collect(_process.StandardOutput, _output), Collect(_process.StandardError, _errors));
    }

    public bool HasExited => _process.HasExited;

    public string Output => Read(_output);

    public string Errors => Read(_errors);

    public static Result Run(params string[] command)
    {
        using var child = new Child(command);
        return child.Wait();
    }

    /// <summary>restic takes the lock of a killed one for live until init has collected that, which may take seconds.</summary>
    public static void AwaitKilledRestic()
    {
        var orphans = Run("pgrep", "-P", "1", "-x", "restic").Output.Split('\n', StringSplitOptions.RemoveEmptyEntries);
        Eventually.Holds(() => !orphans.Any(process => Directory.Exists($"/proc/{process}")), () => "a killed restic is still there");
    }

    public void Signal(string name) => Run("sh", "-c", $"kill -{name} {_process.Id}");

    public void Kill() => _process.Kill();

    /// <summary>Kills it with all that it has started, its guardian too. That is as near as a test can come.</summary>
    public void CutPower()
    {
        // The guardian first, or it could get to work before the rest of the tree is found.
        _ = Send(_process.Id, Stop);
        Run("pkill", "-KILL", "-P", $"{_process.Id}", "-f", " guardian$");
        _process.Kill(entireProcessTree: true);
    }

    /// <summary>Waits until it has printed these words.</summary>
    public void Says(string words, int times = 1)
    {
        Eventually.Holds(() => HasExited || Said(Output + Errors), () => $"\"{words}\" in:\n{Output}{Errors}");
        var text = HasExited ? Wait().Text : Output + Errors;
        Assert.True(Said(text), $"It ended without \"{words}\":\n{text}");

        bool Said(string text) => text.Split(words).Length > times;
    }

    public Result Wait(TimeSpan? patience = null)
    {
        Assert.True(
            _process.WaitForExit(patience ?? Eventually.Patience), $"{_process.StartInfo.FileName} does not end.\n{Output}{Errors}");
        _reading.Wait(Eventually.Patience);
        return new Result(_process.ExitCode, Output, Errors);
    }

    public void Dispose()
    {
        if (!_process.HasExited)
        {
            Signal("TERM");
            if (!_process.WaitForExit(TimeSpan.FromSeconds(30)))
            {
                _process.Kill(entireProcessTree: true);
            }
        }

        _process.Dispose();
    }

    [DllImport("libc", EntryPoint = "kill")]
    private static extern int Send(int process, int signal);

    private static string Read(StringBuilder text)
    {
        lock (text)
        {
            return text.ToString();
        }
    }

    // On threads of their own, because the tests block those of the pool.
    private static Task Collect(StreamReader reader, StringBuilder text) => Task.Factory.StartNew(
        () =>
        {
            while (reader.ReadLine() is { } line)
            {
                lock (text)
                {
                    text.AppendLine(line);
                }
            }
        },
        TaskCreationOptions.LongRunning);
}
