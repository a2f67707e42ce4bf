using System.Text.Json.Nodes;
using System.Text.RegularExpressions;
using VBackup.Core;
using VBackup.Core.Contracts;
using VBackup.Core.Files;
using VBackup.Core.Platform.Files;
using VBackup.Core.Repositories;
using VBackup.Core.Tools;
using VBackup.Modules.Tar;

namespace VBackup.Modules.Borg;

/// <summary>Reads single archives of a borg repository: their files, and what their comments record.</summary>
internal sealed partial class BorgArchiveReader(
    BorgCli borg, BorgCommands commands, BorgLocation location, RepositoryUse use, StepContext step)
{
    // borg counts characters, of which each has up to four bytes.
    private const int SurelyShortPath = 750;

    public async Task ExtractAsync(RestorePoint point, Extraction extraction, CancellationToken cancel)
    {
        step.Progress("extracting");
        var archive = location.Archive(point.Id);
        var roots = await RootsAsync(point, archive, cancel);
        Task List(string path, Action<RawPath> report) => ListPathsAsync(archive, path, report, cancel);
        await extraction.RearrangeAsync(roots, step, List, async part =>
        {
            // The folders above a path come along, without their other content, so that they get their own owner and
            // mode.
            var selection = part.Members.Contains("")
                ? []
                : part.Members.SelectMany(Paths.Above).Distinct().Select(path => $"pf:{path}")
                    .Concat(part.Members.Select(path => $"pp:{path}"));
            var call = borg.Call(["extract", .. commands.Unlocked, "--numeric-ids", "--sparse", archive, .. selection])
                .Writing(part.Directory);
            var result = await borg.RunAsync(call with { WorkingDirectory = part.Directory }, cancel);
            var warnings = result.Warnings.Where(warning => !IsUnmatchedPattern(warning)).ToList();

            if (warnings.RemoveAll(IsAboutLongPath) > 0)
            {
                await ExtractLongPathsAsync(archive, selection, part.Directory, cancel);
            }

            // To borg, a file that it could not write is only a warning too.
            if (!warnings.TrueForAll(AttributeNotSet().IsMatch))
            {
                throw new BackupException($"borg could not extract everything: {Words.Some(warnings)}");
            }

            borg.Warn(result with { Warnings = warnings });
        });
    }

    public async Task<bool> ReadsBackAsync(RestorePoint point, CancellationToken cancel)
    {
        var call = borg.Call(["extract", "--dry-run", .. commands.Unlocked, location.Archive(point.Id)]);
        return (await borg.RunAsync(call, cancel)).Warnings.Count == 0;
    }

    public async Task<IReadOnlyList<string>?> SourceNamesAsync(RestorePoint point, CancellationToken cancel) =>
        (await RecordedRootsAsync(point, cancel))?.Keys.ToList();

    public async Task<IReadOnlyList<StoredFile>?> ListFilesAsync(RestorePoint point, CancellationToken cancel)
    {
        var files = new List<StoredFile>();
        var call = borg.Call(
            ["list", "--json-lines", "--format={size}{mtime}", .. commands.Unlocked, location.Archive(point.Id)])
            .WithEnvironment(("TZ", "UTC"));
        await borg.RunAsync(call with { TakeLine = TakeLine }, cancel);
        return files;

        bool TakeLine(string line)
        {
            if (line.StartsWith('{') && JsonNode.Parse(line) is { } entry && (string?)entry["type"] == "-")
            {
                files.Add(new StoredFile(
                    (string)entry["path"]!, (long)entry["size"]!, DateTimeOffset.Parse($"{entry["mtime"]}Z")));
            }

            return true;
        }
    }

    public async Task<bool> IsSuspectAsync(RestorePoint point, CancellationToken cancel) =>
        BorgLayout.IsSuspect(await CommentAsync(point, cancel));

    [GeneratedRegex("when setting extended attribute|acl_set|set_flags", RegexOptions.IgnoreCase)]
    private static partial Regex AttributeNotSet();

    private static bool IsAboutLongPath(string warning) =>
        warning.Contains("[Errno 36]", StringComparison.Ordinal) && warning.Split(": ")[0].Length > SurelyShortPath;

    private static bool IsUnmatchedPattern(string warning) =>
        warning.Contains("never matched", StringComparison.Ordinal);

    private async Task ListPathsAsync(string archive, string path, Action<RawPath> report, CancellationToken cancel)
    {
        string[] selection = path.Length == 0 ? [] : [$"pp:{path}"];
        var call = borg.Call(["list", "--format={bpath}{NUL}", .. commands.Unlocked, archive, .. selection]);
        Pump read = async (listing, token) =>
        {
            await foreach (var entry in BorgLayout.ReadPathsAsync(listing, token))
            {
                // A backup of the file system's root has a dot for the root itself.
                report(entry.Bytes == "." ? RawPath.Empty : entry);
            }
        };
        await borg.RunAsync(call with { Output = read }, cancel);
    }

    /// <summary>borg stores paths beyond PATH_MAX. It cannot create them, but can export them for tar.</summary>
    private async Task ExtractLongPathsAsync(
        string archive, IEnumerable<string> selection, string directory, CancellationToken cancel)
    {
        var onlyLong = $@"--exclude=re:(?s)^.{{0,{SurelyShortPath}}}\Z";
        var call = borg.Call(["export-tar", onlyLong, .. commands.Unlocked, archive, "-", .. selection]);
        Pump unpack = (tar, token) =>
            TarExtractor.ExtractAsync(tar, new Extraction([""], directory), expectedBytes: null, step, token);
        var result = await borg.RunAsync(call with { Output = unpack }, cancel);
        if (result.Warnings.Where(warning => !IsUnmatchedPattern(warning)).ToList() is [_, ..] problems)
        {
            throw new BackupException($"borg could not extract everything: {Words.Some(problems)}");
        }

        step.Warn(
            $"some paths are too long for borg, so those of over {SurelyShortPath} characters were restored "
            + "without ACLs, extended attributes and fractions of seconds");
    }

    private async Task<Dictionary<string, string>?> RecordedRootsAsync(RestorePoint point, CancellationToken cancel) =>
        BorgLayout.FromComment(await CommentAsync(point, cancel));

    private async Task<string?> CommentAsync(RestorePoint point, CancellationToken cancel)
    {
        var only = $"--glob-archives={BorgPlaceholders.Escape(Glob.Escape(point.Id))}";

        // borg takes any archive with ".checkpoint" in its name for a checkpoint, even if that is part of the prefix.
        var call = borg.Call(
        [
            "list", "--json", "--format={comment}", "--consider-checkpoints", .. commands.Unlocked, only,
            location.Argument,
        ]);
        var (json, _) = await borg.QueryAsync(call, cancel);
        return (string?)json["archives"]!.AsArray().FirstOrDefault()?["comment"];
    }

    private async Task<Dictionary<string, string>> RootsAsync(
        RestorePoint point, string archive, CancellationToken cancel)
    {
        var roots = await RecordedRootsAsync(point, cancel);
        if (roots is null)
        {
            Pump read = async (paths, token) => roots = await BorgLayout.FromListingAsync(paths, use.Sources, token);
            await borg.RunAsync(
                borg.Call(["list", "--format={bpath}{NUL}", .. commands.Unlocked, archive]) with { Output = read },
                cancel);
        }

        return roots!;
    }
}
