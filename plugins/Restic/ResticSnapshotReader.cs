using VBackup.Core;
using VBackup.Core.Contracts;
using VBackup.Core.Files;

namespace VBackup.Plugins.Restic;

/// <summary>Reads the files of single snapshots in a restic repository.</summary>
internal sealed class ResticSnapshotReader(ResticCli restic, ResticCommands commands, StepContext step)
{
    public async Task ExtractAsync(ResticSnapshot snapshot, Extraction extraction, CancellationToken cancel)
    {
        var roots = ResticCommands.Roots(snapshot.Tags);
        Task List(string path, Action<RawPath> report) => ListPathsAsync(snapshot.Point, path, report, cancel);
        await extraction.RearrangeAsync(roots, step, List, async part =>
        {
            var selection = part.Members.Select(path => $"--include=/{ResticExcludes.Literal(path)}");
            var call = commands.Call(
                ["restore", "--no-lock", $"--target={part.Directory}", .. selection, ShortId(snapshot.Point)])
                .Writing(part.Directory);
            var isPartial = false;
            Action<string> noteError = line => isPartial |= line.Contains("ignoring error", StringComparison.Ordinal);
            var result = await restic.RunAsync(call with { OnMessage = noteError }, cancel);
            if (isPartial)
            {
                throw new BackupException($"restic could not restore everything: {Words.Some(result.Messages)}");
            }
        });
    }

    public async Task<bool> ReadsBackAsync(RestorePoint point, CancellationToken cancel)
    {
        var call = commands.Call("dump", "--no-lock", ShortId(point), "/");
        await restic.RunAsync(call with { Output = (tar, token) => tar.CopyToAsync(Stream.Null, token) }, cancel);
        return true;
    }

    public async Task<IReadOnlyList<StoredFile>?> ListFilesAsync(RestorePoint point, CancellationToken cancel)
    {
        var files = new List<StoredFile>();
        var call = commands.Call("ls", "--json", "--no-lock", ShortId(point));
        await restic.RunAsync(call with { TakeLine = TakeLine }, cancel);
        return files;

        bool TakeLine(string line)
        {
            var entry = ResticMessages.Parse(line);
            if ((string?)entry?["type"] == "file")
            {
                var modified = DateTimeOffset.Parse((string)entry["mtime"]!);
                files.Add(new StoredFile((string)entry["path"]!, (long?)entry["size"] ?? 0, modified));
            }

            return entry is not null;
        }
    }

    private static string ShortId(RestorePoint point) => point.Id[..ResticSnapshot.ShortIdLength];

    private async Task ListPathsAsync(RestorePoint point, string path, Action<RawPath> report, CancellationToken cancel)
    {
        var call = commands.Call("ls", "--json", "--no-lock", "--recursive", ShortId(point), $"/{path}");
        await restic.RunAsync(call with { TakeLine = TakeLine }, cancel);

        bool TakeLine(string line)
        {
            // restic lists sockets, but does not restore them.
            var entry = ResticMessages.Parse(line);
            if ((string?)entry?["path"] is { } found && (string?)entry["type"] != "socket")
            {
                report(RawPath.From(found.TrimStart('/')));
            }

            return entry is not null;
        }
    }
}
