using System.Globalization;
using System.Text.RegularExpressions;
using VBackup.Core;
using VBackup.Core.Contracts;
using VBackup.Core.Tools;

namespace VBackup.Plugins.Duplicati;

/// <summary>The versions on the server, read without the local database, which may be lost or stale.</summary>
internal sealed partial class DuplicatiCopy(DuplicatiCli duplicati, SyncSubject subject, StepContext step) : IRemoteCopy
{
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
        await duplicati.RunAsync(Restore(lists, [$"*/{SourceList.FileName}"]), cancel, warns: false);
        await extraction.RearrangeAsync(SourceList.Read(lists, subject), step, async part =>
        {
            var selection = part.Members.Select(path => $"[{Regex.Escape("/" + path)}(/(?s:.*))?]");

            // Duplicati's exit code does not tell of files that failed, so the report is needed.
            if (await duplicati.RunAsync(Restore(part.Directory, selection), cancel) is null)
            {
                throw new BackupException(
                    "Duplicati left no report, so it is unknown whether all files were restored.");
            }
        });

        ToolCall Restore(string directory, IEnumerable<string> patterns) => duplicati.Call(
            "restore",
            [
                .. patterns, $"--version={number}", $"--dbpath={_database}", $"--restore-path={directory}",
                "--dont-compress-restore-paths=true", "--restore-permissions=true", "--restore-symlink-metadata=true",
            ]).Writing(directory);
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
