using System.Globalization;
using System.Text.RegularExpressions;
using VBackup.Core.Contracts;
using VBackup.Core.Tools;
using VBackup.Modules.Ssh;

namespace VBackup.Modules.Sync.Rsync;

/// <summary>Runs rsync against a job's server, and reads its output.</summary>
internal sealed partial class RsyncLink(RsyncOptions options, StepContext step)
{
    public const int SomeVanished = 24;

    private const int SomeNotTransferred = 23, DeletionsStopped = 25;

    private readonly OpenSsh _ssh = new(options.Host, step.Scratch);

    public static ToolCall Call(RsyncOptions options, IEnumerable<string> arguments) =>
        new(options.LocalRsync, [.. arguments]) { Package = "rsync" };

    public async Task<RsyncOutcome> TransferAsync(IEnumerable<string> arguments, CancellationToken cancel)
    {
        var (bytes, deleted, backedUp, spared) = (0L, 0L, false, false);

        // The exit code for vanished files takes the place of that for held-back deletions, so the message counts too.
        var result = await RunAsync(
            arguments,
            TakeLine,
            [0, SomeVanished, DeletionsStopped],
            cancel,
            onMessage: line => spared |= line.Contains("--max-delete limit", StringComparison.Ordinal));
        if (result.ExitCode == SomeVanished)
        {
            var vanished = result.Messages.Where(line => line.Contains("vanished:", StringComparison.Ordinal));
            step.Warn($"files vanished while they were read: {string.Join("; ", vanished)}");
        }

        return new RsyncOutcome(bytes, deleted, spared || result.ExitCode == DeletionsStopped, backedUp);

        bool TakeLine(string line)
        {
            backedUp |= line.StartsWith("backed up ", StringComparison.Ordinal);
            deleted = DeletedLine().Match(line) is { Success: true } count ? Number(count.Groups[1]) : deleted;
            if (TotalLine().Match(line) is { Success: true } total)
            {
                bytes = Math.Max(bytes, Number(total.Groups[1]));
            }

            var progress = ProgressLine().Match(line);
            if (progress.Success && Number(progress.Groups[1]) is var done && Number(progress.Groups[2]) is var percent)
            {
                step.Progress("transferring", done, percent > 0 ? done * 100 / percent : null);
            }

            return progress.Success;
        }
    }

    /// <summary>What lies at the top of a remote folder; null if there is no such folder.</summary>
    public async Task<IReadOnlyList<StoredFile>?> ListAsync(string folder, CancellationToken cancel)
    {
        var files = new List<StoredFile>();
        return await ListAsync(folder, ["--dirs"], (_, file) => files.Add(file), cancel)
            ? files.FindAll(file => file.Path is not ("." or RsyncArguments.PartialFolder))
            : null;
    }

    public async Task<bool> HoldsDataAsync(string folder, IEnumerable<string> filters, CancellationToken cancel)
    {
        var holdsData = false;
        await ListAsync(folder, ["--recursive", .. filters], (isDirectory, _) => holdsData |= !isDirectory, cancel);
        return holdsData;
    }

    /// <summary>A remote folder to read from. The server expands wildcards in such a path.</summary>
    public string From(string folder) => $"{options.Host.Login}:{Wildcard().Replace(options.RemotePath(folder), @"\$0")}/";

    private static long Number(Group digits) => long.Parse(digits.ValueSpan, NumberStyles.AllowThousands);

    [GeneratedRegex(@"^\s+([\d,]+)\s+(\d+)%\s")]
    private static partial Regex ProgressLine();

    [GeneratedRegex(@"^Total bytes (?:sent|received): ([\d,]+)$")]
    private static partial Regex TotalLine();

    [GeneratedRegex(@"^Number of deleted files: ([\d,]+)")]
    private static partial Regex DeletedLine();

    [GeneratedRegex(@"^(\S)\S{9}\s+([\d,]+) (\d{4}/\d\d/\d\d \d\d:\d\d:\d\d) (.+)$")]
    private static partial Regex ListingLine();

    [GeneratedRegex(@"[*?[]")]
    private static partial Regex Wildcard();

    private async Task<bool> ListAsync(string folder, string[] flags, Action<bool, StoredFile> onEntry, CancellationToken cancel)
    {
        try
        {
            await RunAsync(["--list-only", "--8-bit-output", .. flags, From(folder)], TakeLine, [0, SomeVanished], cancel);
            return true;
        }
        catch (ToolException error) when (error.Result.ExitCode == SomeNotTransferred && error.Result.Mentions("No such file or directory"))
        {
            return false;
        }

        bool TakeLine(string line)
        {
            if (ListingLine().Match(line) is not { Success: true, Groups: var fields })
            {
                return false;
            }

            var modified = DateTimeOffset.ParseExact(fields[3].Value, "yyyy/MM/dd HH:mm:ss", null);
            onEntry(fields[1].Value == "d", new StoredFile(fields[4].Value, Number(fields[2]), modified));
            return true;
        }
    }

    private Task<ToolResult> RunAsync(
        IEnumerable<string> arguments,
        Func<string, bool> takeLine,
        int[] goodExitCodes,
        CancellationToken cancel,
        Action<string>? onMessage = null)
    {
        // Restricted shells such as rrsync refuse --protect-args, so it is used only for a path that a shell would take apart.
        var plain = $"{options.PathPrefix}{options.Folder}".All(c => char.IsLetterOrDigit(c) || "/._-~+@".Contains(c));
        var call = Call(options,
        [
            $"--rsh={_ssh.Command}",
            .. RsyncArguments.When(!plain, "--protect-args"),
            .. RsyncArguments.When(options.RemoteRsync is not null, $"--rsync-path={options.RemoteRsync}"),
            .. arguments,
        ]);
        return _ssh.RunAsync(call with { TakeLine = takeLine, OnMessage = onMessage, GoodExitCodes = goodExitCodes }, step.Tools, cancel);
    }
}

/// <param name="Spared">Whether <c>--max-delete</c> held back a deletion.</param>
/// <param name="BackedUp">Whether <c>--backup</c> set a file aside.</param>
internal sealed record RsyncOutcome(long Bytes, long Deleted, bool Spared, bool BackedUp);
