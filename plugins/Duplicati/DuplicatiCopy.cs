using System.Globalization;
using System.Text.RegularExpressions;
using VBackup.Core;
using VBackup.Core.Contracts;
using VBackup.Core.Files;
using VBackup.Core.Tools;

namespace VBackup.Plugins.Duplicati;

/// <summary>The versions on the server, read without the local database, which may be lost or stale.</summary>
internal sealed partial class DuplicatiCopy(DuplicatiCli duplicati, SyncSubject subject, StepContext step) : IRemoteCopy
{
    // This many paths fit on a command line.
    private const int LinksPerCall = 1000;

    private static readonly string[] SignsOfNoBackup =
        ["FolderMissing", "folder does not exist", "EmptyRemoteFolder", "No filesets"];

    private readonly string _database = Path.Join(step.Scratch.NewDirectory("duplicati"), "temporary.sqlite");

    public async Task<IReadOnlyList<RestorePoint>> ListAsync(CancellationToken cancel) =>
        [.. (await VersionsAsync(cancel)).Select(version => version.Point)];

    public async Task FetchAsync(RestorePoint version, Extraction extraction, CancellationToken cancel)
    {
        // Duplicati numbers versions by their age, so this version's number may have changed.
        var number = (await VersionsAsync(cancel)).Find(other => other.Point.Id == version.Id).Number
            ?? throw new BackupException($"the version {version.Id} is no longer there. Choose another with --backup.");
        step.Progress("extracting");
        var lists = step.Scratch.NewDirectory("sources");
        await duplicati.RunAsync(Restore(number, lists, [$"*/{SourceList.FileName}"]), cancel, isExpected: _ => true);
        Task List(string _, Action<RawPath> report) => ListPathsAsync(number, report, cancel);
        await extraction.RearrangeAsync(SourceList.Read(lists, subject), step, List, async part =>
        {
            var selection = part.Members.Select(path => $"[{Regex.Escape("/" + path)}(/(?s:.*))?]");
            var skipped = await RestoreAsync(Restore(number, part.Directory, selection), cancel);
            foreach (var links in skipped.Chunk(LinksPerCall))
            {
                await RestoreLinksAsync(number, part.Directory, links, cancel);
            }
        });
    }

    public async Task<string> VerifyAsync(CancellationToken cancel)
    {
        step.Progress("verifying");
        var database = $"--dbpath={Path.Join(step.Scratch.NewDirectory("duplicati"), "new.sqlite")}";
        await duplicati.RunAsync(duplicati.Call("repair", database), cancel);
        try
        {
            await duplicati.RunAsync(
                duplicati.Call("test", "all", database, "--full-remote-verification=true"), cancel);
        }
        catch (BackupException error)
        {
            // The repair has shown that the login and the key are right.
            throw new BackupException(error.Message, error) { IsDamage = true };
        }

        return "Duplicati tested all files";
    }

    public ValueTask DisposeAsync() => ValueTask.CompletedTask;

    [GeneratedRegex(@"^(\d+)\t: ([^(]+)")]
    private static partial Regex VersionLine();

    /// <summary>A folder's path ends with a slash, and any other is followed by a size in parentheses.</summary>
    [GeneratedRegex(@"^/(.*)(/ ?| \([^()]*\))$")]
    private static partial Regex EntryLine();

    /// <summary>Lists a whole version, since Duplicati turns to other versions if a filter finds nothing.</summary>
    private async Task ListPathsAsync(string version, Action<RawPath> report, CancellationToken cancel)
    {
        var hasEntries = false;
        var call = duplicati.Call("find", "*", $"--version={version}", $"--dbpath={_database}");
        await duplicati.RunAsync(call with { TakeLine = TakeLine }, cancel);
        if (!hasEntries)
        {
            throw new BackupException("Duplicati listed no files, so the names in the backup cannot be checked.");
        }

        bool TakeLine(string line)
        {
            var match = EntryLine().Match(line);
            if (match.Success)
            {
                hasEntries = true;
                report(RawPath.From(match.Groups[1].Value));
            }

            return match.Success;
        }
    }

    private ToolCall Restore(string version, string directory, IEnumerable<string> arguments) => duplicati.Call(
        "restore",
        [
            .. arguments, $"--version={version}", $"--dbpath={_database}", $"--restore-path={directory}",
            "--dont-compress-restore-paths=true", "--restore-permissions=true", "--restore-symlink-metadata=true",
        ]).Writing(directory);

    /// <returns>The warnings about symlinks that were skipped.</returns>
    private async Task<List<DuplicatiWarning>> RestoreAsync(ToolCall call, CancellationToken cancel)
    {
        var result = await duplicati.RunAsync(
            call, cancel, isExpected: warning => warning.IsAboutSkippedLink || warning.IsAboutNoFiles);

        // Duplicati's exit code does not tell of files that failed, so the report is needed.
        if (result.Report is null)
        {
            throw new BackupException("Duplicati left no report, so it is unknown whether all files were restored.");
        }

        return result.Warnings.FindAll(warning => warning.IsAboutSkippedLink);
    }

    /// <summary>
    /// Restores the symlinks that Duplicati 2.3 has skipped because they lead out of the directory. The option that
    /// allows them would also let files be written outside, so it is passed only for these links.
    /// </summary>
    private async Task RestoreLinksAsync(
        string version, string directory, DuplicatiWarning[] skipped, CancellationToken cancel)
    {
        if (Array.Find(skipped, warning => !warning.LinkPaths(directory).Any()) is { } unclear)
        {
            throw new BackupException($"Duplicati could not restore everything: {unclear.Summary}");
        }

        // A new link changes the time of its folder, so the folder itself is restored again too.
        var selection = skipped.SelectMany(warning => warning.LinkPaths(directory))
            .SelectMany(link => new[] { link, link[..link.LastIndexOf('/')] })
            .Distinct()
            .Select(path => $"[{Regex.Escape(path)}/?]");
        var call = Restore(version, directory, [.. selection, "--allow-restore-outside-target-directory=true"]);
        if (await RestoreAsync(call, cancel) is [var again, ..])
        {
            throw new BackupException($"Duplicati could not restore everything: {again.Summary}");
        }
    }

    private async Task<List<(string? Number, RestorePoint Point)>> VersionsAsync(CancellationToken cancel)
    {
        var lines = new List<Match>();
        try
        {
            await duplicati.RunAsync(
                duplicati.Call("find", $"--dbpath={_database}") with { TakeLine = TakeLine }, cancel);
        }
        catch (ToolException error) when (SignsOfNoBackup.Any(error.Result.Mentions))
        {
            return [];
        }

        return
        [
            .. from line in lines
               let time = DateTimeOffset.Parse(line.Groups[2].Value, CultureInfo.InvariantCulture)
               orderby int.Parse(line.Groups[1].Value)
               select (line.Groups[1].Value, new RestorePoint($"{time:yyyy-MM-dd_HH-mm-ss}", time, Size: null)),
        ];

        bool TakeLine(string line)
        {
            var match = VersionLine().Match(line);
            if (match.Success)
            {
                lines.Add(match);
            }

            return match.Success;
        }
    }
}
