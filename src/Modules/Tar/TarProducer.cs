using System.Text.RegularExpressions;
using VBackup.Core;
using VBackup.Core.Contracts;
using VBackup.Core.Platform.Files;
using VBackup.Core.Tools;

namespace VBackup.Modules.Tar;

/// <summary>
/// Writes sources as one tar stream, with entries under <c>./</c> or, for named sources, <c>./name/</c>.
/// A source that is a single file is the entry <c>./name</c>.
/// </summary>
internal sealed partial class TarProducer(IReadOnlyList<SourceView> sources, IReadOnlyList<string> excludes, bool bare)
{
    private const int FilesChanged = 1;
    private const int Failed = 2;

    private readonly List<string> _unread = [];

    /// <summary>
    /// tar's messages about files that it could not read.
    /// If there are any, the stream is well formed but lacks those files.
    /// </summary>
    public IReadOnlyList<string> Unread => _unread;

    public IEnumerable<ToolCall> Calls => sources.Select(Call);

    public async Task<TarTotals> WriteAsync(
        Stream output, long? expectedBytes, StepContext step, CancellationToken cancel)
    {
        var totals = await WriteEntriesAsync(output, expectedBytes, step, cancel);
        await output.WriteAsync(TarScanner.EndMarker, cancel);
        return totals;
    }

    /// <summary>Writes the stream without the end marker, by which a reader knows that the stream is whole.</summary>
    public async Task<TarTotals> WriteEntriesAsync(
        Stream output, long? expectedBytes, StepContext step, CancellationToken cancel)
    {
        var scanner = new TarScanner();
        foreach (var source in sources)
        {
            var entriesBefore = scanner.Entries;
            Pump copy = (tar, token) => scanner.CopyEntriesAsync(
                tar, output, bytes => step.Progress("archiving", bytes, expectedBytes), token);
            await RunAsync(source, copy, () => scanner.Entries - entriesBefore > 1, step, cancel);

            // The folder itself is the first entry.
            if (!source.IsFile
                && scanner.Entries - entriesBefore <= 1
                && (scanner.Entries == entriesBefore || (excludes.Count > 0 && source.HoldsData())))
            {
                throw new BackupException(
                    $"the exclude patterns leave nothing of {source.Directory}. "
                    + "Narrow them; \".*\" also matches the folder itself.");
            }
        }

        return new TarTotals(scanner.Entries, scanner.Bytes);
    }

    /// <summary>Throws if a file could not be read, for callers that have no use for an incomplete stream.</summary>
    public void RequireAllRead()
    {
        if (_unread.Count > 0)
        {
            throw new BackupException($"not all files could be read: {Words.Some(_unread)}");
        }
    }

    [GeneratedRegex(": (Cannot (open|stat|savedir|readlink|read): |Read error at byte )")]
    private static partial Regex UnreadFile();

    /// <summary>
    /// Whether --sparse is safe. tar takes a file without blocks for one hole and stores zeros, and on FUSE and shares
    /// any file may report no blocks.
    /// </summary>
    private static bool ReportsBlocksReliably(SourceView source) =>
        source is not { HasForeignStorage: true, BoundFolder: null }
        && (source.BoundFolder ?? source.Directory) is var folder
        && MountPoint.Within(folder)
            .Append(MountPoint.Holding(folder))
            .All(mount => mount.IsNative || mount.Type == "tmpfs");

    /// <summary>tar starts at the root, so that it need not be allowed to read the file's folder.</summary>
    private static string[] FileArguments(SourceView source) =>
        [Renaming(".*", source), "--no-recursion", "--directory=/", $".{source.Directory}"];

    /// <summary>The option that puts the source's name in place of what an expression matches in each path.</summary>
    private static string Renaming(string expression, SourceView source)
    {
        var escapedName = string.Concat(source.Name.Select(c => c is '\\' or '&' or ',' ? $"\\{c}" : $"{c}"));
        return $"--transform=s,{expression},./{escapedName},S";
    }

    private async Task RunAsync(
        SourceView source, Pump copy, Func<bool> hasReadAny, StepContext step, CancellationToken cancel)
    {
        var prefix = source.Name.Length > 0 ? $"in {source.Name}, " : "";
        var unreadBefore = _unread.Count;
        var isWhole = false;
        var call = Call(source) with
        {
            OnMessage = NoteUnread,
            Output = async (tar, token) =>
            {
                await copy(tar, token);
                isWhole = true;
            },
        };
        try
        {
            GnuTar.WarnOfMessages(await step.Tools.RunAsync(call, cancel), prefix, step);
        }
        catch (ToolException error)
            when (error.Result.ExitCode == Failed && isWhole && _unread.Count > unreadBefore && hasReadAny())
        {
            // The caller finds the files that tar could not read in Unread.
        }

        void NoteUnread(string line)
        {
            if (UnreadFile().IsMatch(line))
            {
                _unread.Add(prefix + GnuTar.Plain(line));
            }
        }
    }

    private ToolCall Call(SourceView source)
    {
        var call = GnuTar.Call(
        [
            "--create", "--file=-", "--blocking-factor=512", "--format=posix", "--pax-option=delete=atime,delete=ctime",
            "--warning=no-file-ignored",
            .. ReportsBlocksReliably(source) ? ["--sparse"] : Array.Empty<string>(),
            .. source.IsFile ? FileArguments(source) : FolderArguments(source),
        ]);
        return call.Reading(source.Directory) with { GoodExitCodes = [0, FilesChanged] };
    }

    private string[] FolderArguments(SourceView source) =>
    [
        .. source.Name.Length > 0 ? [Renaming(@"^\.", source)] : Array.Empty<string>(),
        .. new TarExcludes(excludes, source, bare).Arguments,
        $"--directory={source.Directory}", ".",
    ];
}

/// <param name="Bytes">The length of the stream without its end marker.</param>
internal sealed record TarTotals(long Entries, long Bytes);
