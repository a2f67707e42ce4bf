using System.Text.RegularExpressions;
using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Sources;
using VBackup.Core.Files;
using VBackup.Core.Ssh;
using VBackup.Core.Tools;

namespace VBackup.Modules.Sync.Rsync;

/// <summary>Runs rsync against a job's server, and reads its output.</summary>
internal sealed partial class RsyncLink(RsyncOptions options, StepContext step)
{
    public const int SomeVanished = 24;
    public const int SomeNotTransferred = 23;

    private const int DeletionsStopped = 25;

    private readonly OpenSsh _ssh = new(options.Host, step.Scratch);

    public static ToolCall Call(RsyncOptions options, IEnumerable<string> arguments) =>
        new Tool(options.LocalRsync, "rsync").Call(arguments);

    /// <summary>
    /// Decodes a name that rsync printed in the C locale, where every byte outside ASCII is an octal escape.
    /// </summary>
    public static RawPath Unescape(string name) =>
        new(OctalEscape().Replace(name.TrimEnd('/'), escape => $"{(char)Convert.ToInt32(escape.Groups[1].Value, 8)}"));

    /// <summary>Whether rsync has failed because the folder to send to is missing.</summary>
    public static bool LacksDestination(ToolException error) =>
        error.Result.ExitCode != SomeNotTransferred && error.Result.Mentions("No such file or directory");

    public Task<RsyncOutput> TransferAsync(
        IEnumerable<string> arguments, IEnumerable<Mount> local, CancellationToken cancel) =>
        TransferAsync(arguments, local, new RsyncOutput(step), cancel);

    /// <param name="output">Receives what rsync prints, also if the transfer fails.</param>
    public async Task<RsyncOutput> TransferAsync(
        IEnumerable<string> arguments, IEnumerable<Mount> local, RsyncOutput output, CancellationToken cancel)
    {
        var result = await _ssh.RunAsync(
            Call(arguments, local, output) with { GoodExitCodes = [0, SomeVanished, DeletionsStopped] },
            step.Tools,
            cancel);
        if (result.ExitCode == SomeVanished)
        {
            var vanished = result.Messages.Where(line => line.Contains("vanished:", StringComparison.Ordinal));
            step.Warn($"files vanished while they were read: {string.Join("; ", vanished)}");
        }

        output.Spared |= result.ExitCode == DeletionsStopped;
        return output;
    }

    public Task<RsyncOutput> SendAsync(string[] arguments, IEnumerable<Mount> local, CancellationToken cancel) =>
        SendAsync(arguments, local, new RsyncOutput(step), cancel);

    /// <summary>
    /// A transfer to the server. If the server refuses to set modes, the files are sent without them, unless the job
    /// wants their own modes preserved.
    /// </summary>
    public async Task<RsyncOutput> SendAsync(
        string[] arguments, IEnumerable<Mount> local, RsyncOutput output, CancellationToken cancel)
    {
        try
        {
            return await TransferAsync(arguments, local, output, cancel);
        }
        catch (ToolException error)
            when (error.Result.ExitCode == SomeNotTransferred && output.WasModeRefused && !options.Preserve)
        {
            if (!output.HasOtherErrors)
            {
                return output;
            }
        }

        // rsync still tries to set the modes of new files, but no longer drops a file if it cannot.
        output.StartAnotherRun();
        try
        {
            return await TransferAsync([.. arguments[..^1], "--no-perms", arguments[^1]], local, output, cancel);
        }
        catch (ToolException error) when (error.Result.ExitCode == SomeNotTransferred && !output.HasOtherErrors)
        {
            return output;
        }
    }

    /// <summary>A transfer in which entries that vanish, or cannot be read or written, are no failure.</summary>
    public async Task<RsyncOutput> TransferWhatWorksAsync(
        IEnumerable<string> arguments, IEnumerable<Mount> local, CancellationToken cancel)
    {
        var output = new RsyncOutput(step);
        await _ssh.RunAsync(
            Call(arguments, local, output) with { GoodExitCodes = [0, SomeNotTransferred, SomeVanished] },
            step.Tools,
            cancel);
        return output;
    }

    /// <summary>
    /// The files that a transfer would send if it compared checksums, each with whether its size and time are the same.
    /// </summary>
    public async Task<List<(RawPath Path, bool LooksSame)>> CompareAsync(
        IEnumerable<string> arguments, SourceView source, CancellationToken cancel)
    {
        var differing = new List<(RawPath, bool)>();
        var call = Call(["--dry-run", "--checksum", "--out-format=%i %n", .. arguments]).Reading(source.Directory)
            .WithEnvironment(("LC_ALL", "C"));
        await _ssh.RunAsync(call with { TakeLine = TakeLine, GoodExitCodes = [0, SomeVanished] }, step.Tools, cancel);
        return differing;

        bool TakeLine(string line)
        {
            if (line.StartsWith("<f", StringComparison.Ordinal))
            {
                differing.Add(
                    (Unescape(line[(line.IndexOf(' ') + 1)..]), line.StartsWith("<fc..", StringComparison.Ordinal)));
            }

            return true;
        }
    }

    /// <summary>Lists the top of a remote folder, or returns null if there is no such folder.</summary>
    public async Task<IReadOnlyList<StoredFile>?> ListAsync(string folder, CancellationToken cancel)
    {
        var files = new List<StoredFile>();
        return await ListAsync(folder, ["--dirs"], (_, file) => files.Add(file), cancel)
            ? files.FindAll(file => file.Path is not ("." or RsyncArguments.PartialFolder))
            : null;
    }

    /// <param name="onFile">Is called for each regular file.</param>
    public async Task<SourceSize> MeasureAsync(
        string folder, IEnumerable<string> filters, Action<StoredFile> onFile, CancellationToken cancel)
    {
        var size = new SourceSize();
        await ListAsync(folder, ["--recursive", .. filters], Count, cancel);
        return size;

        void Count(char kind, StoredFile file)
        {
            if (kind != 'd')
            {
                size = size.Add(file.Size);
            }

            if (kind == '-')
            {
                onFile(file);
            }
        }
    }

    /// <summary>
    /// The argument for a remote folder to read from. Wildcards are escaped, because the server would expand them.
    /// </summary>
    public string From(string folder) =>
        $"{options.Host.Login}:{Wildcard().Replace(options.RemotePath(folder), @"\$0")}/";

    [GeneratedRegex(@"^(\S)\S{9}\s+([\d,]+) (\d{4}/\d\d/\d\d \d\d:\d\d:\d\d) (.+)$")]
    private static partial Regex ListingLine();

    [GeneratedRegex(@"[*?[]")]
    private static partial Regex Wildcard();

    [GeneratedRegex(@"\\#([0-7]{3})")]
    private static partial Regex OctalEscape();

    private async Task<bool> ListAsync(
        string folder, string[] flags, Action<char, StoredFile> onEntry, CancellationToken cancel)
    {
        try
        {
            var call = Call(["--list-only", "--8-bit-output", .. flags, From(folder)]);
            await _ssh.RunAsync(
                call with { TakeLine = TakeLine, GoodExitCodes = [0, SomeVanished] }, step.Tools, cancel);
            return true;
        }
        catch (ToolException error) when (error.Result.Mentions("No such file or directory")
            && (error.Result.ExitCode == SomeNotTransferred || error.Result.Mentions("rrsync error: post-realpath")))
        {
            // Newer versions of rrsync refuse a missing folder themselves, before rsync starts.
            return false;
        }

        bool TakeLine(string line)
        {
            if (ListingLine().Match(line) is not { Success: true, Groups: var fields })
            {
                return false;
            }

            var modified = DateTimeOffset.ParseExact(fields[3].Value, "yyyy/MM/dd HH:mm:ss", null);
            onEntry(fields[1].Value[0], new StoredFile(fields[4].Value, RsyncOutput.Number(fields[2]), modified));
            return true;
        }
    }

    private ToolCall Call(IEnumerable<string> arguments, IEnumerable<Mount> local, RsyncOutput output) =>
        Call([.. RsyncOutput.Itemizing, .. arguments]).WithEnvironment(("TZ", "UTC")) with
        {
            Mounts = [.. local],
            TakeLine = output.TakeLine,
            OnMessage = output.TakeMessage,
        };

    private ToolCall Call(IEnumerable<string> arguments)
    {
        // Restricted shells such as rrsync refuse --protect-args, so that flag is used only for a path that a shell
        // would take apart.
        var plain = $"{options.PathPrefix}{options.Folder}".All(c => char.IsLetterOrDigit(c) || "/._-~+@".Contains(c));

        // Only rsync can tell a server that is busy with a large file from one that hangs, so it gets the watchdog's
        // time limit. While the server computes the checksum of a whole file, not even rsync can.
        var computesChecksums = arguments.Any(argument => ChecksumOption().IsMatch(argument));
        var call = Call(options, [
            $"--rsh={RemoteShell()}",
            .. RsyncArguments.When(!plain, "--protect-args"),
            .. RsyncArguments.When(options.RemoteRsync is not null, $"--rsync-path={options.RemoteRsync}"),
            .. RsyncArguments.When(!computesChecksums, $"--timeout={(long)step.StallTimeout.TotalSeconds}"),
            .. arguments,
        ]);
        return call with { MayBeSilent = true };
    }

    [GeneratedRegex("^(--checksum|-[a-zA-Z]*c[a-zA-Z]*)$")]
    private static partial Regex ChecksumOption();

    /// <summary>
    /// The command for --rsh. A failing rsync sends ssh SIGUSR1, which is ignored so that ssh can still pass on the
    /// server's reason.
    /// </summary>
    private string RemoteShell()
    {
        // rsync passes -4 and -6 on only to a program that is called ssh.
        var ipVersion = options.AdditionalArgs.LastOrDefault(
            argument => argument is "-4" or "--ipv4" or "-6" or "--ipv6");
        return $"""sh -c 'trap "" USR1; exec "$@"' sh {_ssh.Command}{(ipVersion is null ? "" : $" -{ipVersion[^1]}")}""";
    }
}
