using System.Security.Cryptography;
using System.Text.RegularExpressions;
using VBackup.Core;
using VBackup.Core.Contracts;
using VBackup.Core.Platform;
using VBackup.Core.Platform.Tools;
using VBackup.Core.Tools;

namespace VBackup.Modules.Sync.Rclone;

/// <summary>
/// One <c>rclone rcd</c>, which serves all requests of a sync. It listens on a loopback port, because rclone 1.60
/// knows no Unix sockets, and answers only to a password that is made for it alone.
/// </summary>
internal sealed partial class RcloneDaemon : IAsyncDisposable
{
    public const string User = "vbackup";

    /// <summary>An alias of the destination, so that no request holds a connection string and its passwords.</summary>
    public const string Destination = "vbackup_destination:";

    // rclone is ended when the shell's input closes, as it does even if vbackup is killed.
    // rclone's own input is empty, so a prompt fails at once.
    private const string EndWithInput =
        """exec 3<&0; { read -r _ <&3; kill $$; } >/dev/null 2>&1 & exec "$@" </dev/null 3<&-""";

    private static readonly TimeSpan TimeToStart = TimeSpan.FromMinutes(1);
    private static readonly TimeSpan TimeToExplain = TimeSpan.FromSeconds(2);

    private readonly CancellationTokenSource _stop = new();
    private readonly TaskCompletionSource<Uri> _listening = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private readonly RcloneOptions _options;
    private readonly StepContext _step;
    private readonly Task _running;
    private ChildProcess? _child;

    private RcloneDaemon(RcloneOptions options, string program, StepContext step)
    {
        _options = options;
        _step = step;
        _running = step.Tools.RunAsync(NewCall(program), _stop.Token);
    }

    public string Password { get; } = RandomNumberGenerator.GetHexString(64);

    public Uri Address => _listening.Task.Result;

    public static async Task<RcloneDaemon> StartAsync(RcloneOptions options, StepContext step, CancellationToken cancel)
    {
        var tool = RcloneOptions.Usual with { Program = options.Executable };
        var program = ToolRunner.Find(tool.Program)
            ?? throw new BackupException($"{tool.HowToInstall}, or check PATH.") { IsFinal = true };

        // rclone takes a missing file for an empty one.
        if (options.ConfigFile is { } file && !File.Exists(file))
        {
            throw new BackupException(
                $"the config_file {file} does not exist. Correct the path, or create it with `rclone config`.")
            {
                IsFinal = true,
            };
        }

        var daemon = new RcloneDaemon(options, program, step);
        await Task.WhenAny(daemon._listening.Task, daemon._running, Task.Delay(TimeToStart, cancel));
        if (daemon._listening.Task.IsCompleted)
        {
            return daemon;
        }

        var cause = daemon._running.IsCompleted ? await daemon.WhyEndedAsync() : null;
        await daemon.DisposeAsync();
        cancel.ThrowIfCancellationRequested();
        throw RcloneErrors.Explain(options, "reach", cause ?? "rclone has not said on which port it listens");
    }

    /// <summary>rclone's last words, or null if it is still running.</summary>
    public async Task<string?> WhyEndedAsync() =>
        await _running.EndsWithinAsync(TimeToExplain)
            ? _running.Exception?.InnerException?.Message ?? "rclone has ended"
            : null;

    public async ValueTask DisposeAsync()
    {
        await _stop.CancelAsync();
        await _running.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        _stop.Dispose();
    }

    /// <summary>
    /// Whether a variable that vbackup has inherited must not reach rclone. A setting that is meant for other uses of
    /// rclone, such as a filter, would hide files. And rclone would tell systemd that vbackup's service is stopping.
    /// </summary>
    private static bool IsWithheld(string variable) =>
        variable is "NOTIFY_SOCKET" or "LISTEN_FDS"
        || (variable.StartsWith("RCLONE_", StringComparison.Ordinal)
            && !variable.StartsWith("RCLONE_CONFIG", StringComparison.Ordinal)
            && variable != "RCLONE_PASSWORD_COMMAND");

    private Task<IChildProcess> StartEndingWithInput(ToolCall call)
    {
        string[] arguments = ["-c", EndWithInput, "sh", call.Tool.Program, .. call.Arguments];
        var wrapped = call with { Tool = new Tool("/bin/sh"), Arguments = arguments };
        _child = ChildProcess.Start(wrapped);
        return Task.FromResult<IChildProcess>(_child);
    }

    [GeneratedRegex(@"Serving remote control on \[?(http://127\.0\.0\.1:\d+/)")]
    private static partial Regex Listening();

    [GeneratedRegex(@"^(<\d>)?(\d{4}/\d\d/\d\d [\d:.]+ )?((NOTICE|ERROR|CRITICAL) ?: )?")]
    private static partial Regex LogPrefix();

    private ToolCall NewCall(string program)
    {
        var call = new Tool(program).Call(
        [
            "rcd", "--rc-addr=127.0.0.1:0", "--rc-serve", "--rc-no-auth=false", "--ask-password=false",

            // By default, rclone cuts off any request after an hour.
            "--rc-server-read-timeout=8760h", "--rc-server-write-timeout=8760h",

            // Otherwise a rename onto a file of the same size and time would keep the old file.
            "--ignore-times",

            // Otherwise listing a bucket would take a request for each file.
            "--use-server-modtime",
            .. _options.ConfigFile is { } file ? [$"--config={file}"] : Array.Empty<string>(),
        ]);
        var alias = $"RCLONE_CONFIG_{Destination.TrimEnd(':').ToUpperInvariant()}";
        var withheld = Environment.GetEnvironmentVariables().Keys.Cast<string>().Where(IsWithheld);
        return call.WithEnvironment(
        [
            .. withheld.Select(name => (name, (string?)null)),
            .. _options.Environment.Select(variable => (variable.Name, (string?)variable.Value.Value)),
            ($"{alias}_TYPE", "alias"),
            ($"{alias}_REMOTE", _options.Remote),
            ("RCLONE_RC_USER", User),
            ("RCLONE_RC_PASS", Password),
        ]) with
        {
            StartElsewhere = StartEndingWithInput,
            Input = (_, token) => _child!.Exited.WaitAsync(token),
            Reword = TakeMessage,
        };
    }

    /// <returns>What is to be logged of a line from rclone, if anything.</returns>
    private string? TakeMessage(string line)
    {
        if (Listening().Match(line) is { Success: true } listening)
        {
            _listening.TrySetResult(new Uri(listening.Groups[1].Value));
            return null;
        }

        var message = RcloneErrors.WithoutSecrets(_options, LogPrefix().Replace(line, ""));
        if (message.Contains("Failed to save config", StringComparison.Ordinal))
        {
            _step.Warn(
                "rclone could not save its renewed login, so a later sync may be refused. "
                + $"Make its config file and that file's folder writable. {message}");
        }

        // The answer to a request holds the same error, and many are expected, such as a folder that is not there yet.
        var isInAnswer = message.StartsWith("rc: ", StringComparison.Ordinal)
            || message.Contains("error listing: ", StringComparison.Ordinal);
        return isInAnswer ? null : message;
    }
}
