using System.Text.Json.Nodes;
using System.Text.RegularExpressions;
using VBackup.Core;
using VBackup.Core.Contracts;
using VBackup.Core.Files;
using VBackup.Core.Platform.Files;
using VBackup.Core.Repositories;
using VBackup.Core.Tools;

namespace VBackup.Modules.Borg;

/// <summary>One job's archives in a borg repository, local or remote.</summary>
internal sealed partial class BorgRepository(BorgOptions options, BorgLocation location, RepositoryUse use, StepContext step)
    : IRepository, ISourceNaming
{
    private readonly BorgCli _borg = new(options, location, use, step);
    private readonly BorgCommands _commands = new(options, location, use);

    // An archive has its final name from the start: up to borg 1.2.4, a rename spoils its signature, and later versions refuse it.
    private readonly UnconfirmedSnapshots _unconfirmed = new(use);

    // Of the last listing, unconfirmed ones included.
    private List<string> _names = [];

    // The name of the archive that this step has begun to create.
    private string? _added;

    private string[] Unlocked => use.Writes ? [] : ["--bypass-lock"];

    public async Task<IReadOnlyList<RestorePoint>?> ListAsync(CancellationToken cancel)
    {
        if (location.Host is null && !Directory.Exists(location.Directory))
        {
            return null;
        }

        try
        {
            // borg shows times without their zone.
            var call = _borg.Call(["list", "--json", "--consider-checkpoints", .. Unlocked, _commands.OwnArchives + "*", location.Argument])
                .WithEnvironment(("TZ", "UTC"));
            var (json, _) = await _borg.QueryAsync(call, cancel);
            RequireProtection((string?)json["encryption"]?["mode"] ?? "none");
            var archives = json["archives"]!.AsArray()
                .Select(archive => new RestorePoint((string)archive!["name"]!, DateTimeOffset.Parse($"{archive["start"]}Z"), Size: null))
                .ToList();
            _names = archives.ConvertAll(archive => archive.Id);
            var good = archives.Where(archive => EndsWithTime().IsMatch(archive.Id)).ExceptBy(_unconfirmed.Read(), archive => archive.Id);
            return [.. good.OrderByDescending(archive => archive.Time)];
        }
        catch (NoRepositoryException)
        {
            return null;
        }
    }

    public async Task<IReadOnlyList<string>?> SourceNamesAsync(RestorePoint point, CancellationToken cancel) =>
        (await RecordedRootsAsync(point, cancel))?.Keys.ToList();

    public async Task InitAsync(CancellationToken cancel)
    {
        if (options.NoInit)
        {
            throw new BackupException($"there is no repository at {location.Url}, and no_init is set. Create it with `borg init`.")
            {
                IsFinal = true,
            };
        }

        try
        {
            await (location.Host is null
                ? new BorgInit(options, location, use, step).RunAsync(cancel)
                : _borg.RunAsync(_borg.Call(_commands.Init(location.Argument)), cancel));
        }
        catch (NoRepositoryException error)
        {
            throw new BackupException($"{location.Url} holds something that is no borg repository. Name an empty folder.", error);
        }
    }

    public async Task<BackupSummary> AddAsync(CancellationToken cancel)
    {
        var now = step.Clock.GetLocalNow();
        var stamp = Enumerable.Range(0, int.MaxValue).Select(seconds => $"{now.AddSeconds(seconds):s}")
            .First(stamp => !_names.Exists(name => name.Contains(stamp, StringComparison.Ordinal)));
        var (id, earlier) = (options.Series + stamp, _unconfirmed.Read());
        _unconfirmed.Add(id);
        _added = id;
        var (json, result) = await CreateAsync(id, cancel);
        var unread = result.Warnings.Where(warning => UnreadableFile().IsMatch(warning)).ToList();
        var stored = unread.Count > 0 ? await DisownAsync(id) : id;
        if (_names.FindAll(name => UnfinishedName().IsMatch(name) || earlier.Contains(name)) is [_, ..] leftovers)
        {
            await _borg.RunAsync(_borg.Call(["delete", location.Argument, .. leftovers.Select(BorgLocation.Literal)]), cancel);
        }

        _unconfirmed.Remove(earlier.Except([id]));
        if (unread.Count > 0)
        {
            throw new BackupException($"borg could not read everything: {Words.Some(unread)}. What it did read is in the archive {stored}.")
            {
                IsFinal = true,
            };
        }

        var sizes = json["archive"]!["stats"]!;
        Warn(result);
        return new BackupSummary(id, (long)sizes["original_size"]!, (long)sizes["deduplicated_size"]!);
    }

    public async Task<string> ConfirmAsync(string id, bool check, CancellationToken cancel)
    {
        try
        {
            if (check)
            {
                await CheckAsync(["--archives-only", Archive(id)], cancel);
            }
        }
        catch (BackupException)
        {
            await DisownAsync(id);
            throw;
        }

        _unconfirmed.Remove(id);
        return id;
    }

    public async Task DiscardAddedAsync(CancellationToken cancel)
    {
        await ListAsync(cancel);
        if (_added is { } id && _names.Contains(id))
        {
            await _borg.RunAsync(_borg.Call("delete", Archive(id)), cancel);
            _unconfirmed.Remove(id);
        }
    }

    public async Task<int> PruneAsync(CancellationToken cancel)
    {
        if (options.DisablePrune)
        {
            return 0;
        }

        var result = await _borg.RunAsync(_borg.Call(_commands.Prune()), cancel);
        Warn(result);
        Warn(await _borg.RunAsync(_borg.Call("compact", location.Argument), cancel));
        return result.Messages.Count(message => message.StartsWith("Pruning archive", StringComparison.Ordinal));
    }

    public async Task ExtractAsync(RestorePoint point, Extraction extraction, CancellationToken cancel)
    {
        step.Progress("extracting");
        var archive = Archive(point.Id);
        await extraction.RearrangeAsync(await RootsAsync(point, archive, cancel), step, async part =>
        {
            // The folders above a path come along, without their other content, so that they get their own owner and mode.
            var selection = part.Members.Contains("")
                ? []
                : part.Members.SelectMany(Paths.Above).Distinct().Select(path => $"pf:{path}")
                    .Concat(part.Members.Select(path => $"pp:{path}"));
            var call = _borg.Call(["extract", .. Unlocked, "--numeric-ids", "--sparse", archive, .. selection]).Writing(part.Directory);
            var result = await _borg.RunAsync(call with { WorkingDirectory = part.Directory }, cancel);
            var warnings = result.Warnings.Where(warning => !warning.Contains("never matched", StringComparison.Ordinal)).ToList();

            // To borg, a file that it could not write is only a warning too.
            Warn(warnings.TrueForAll(AttributeNotSet().IsMatch)
                ? result with { Warnings = warnings }
                : throw new BackupException($"borg could not extract everything: {Words.Some(warnings)}"));
        });
    }

    public Task VerifyAsync(CancellationToken cancel) => CheckAsync(["--verify-data", _commands.OwnArchives, location.Argument], cancel);

    public async Task<IReadOnlyList<StoredFile>?> ListFilesAsync(RestorePoint point, CancellationToken cancel)
    {
        var files = new List<StoredFile>();
        var call = _borg.Call(["list", "--json-lines", "--format={size}{mtime}", .. Unlocked, Archive(point.Id)])
            .WithEnvironment(("TZ", "UTC"));
        await _borg.RunAsync(call with { TakeLine = TakeLine }, cancel);
        return files;

        bool TakeLine(string line)
        {
            if (line.StartsWith('{') && JsonNode.Parse(line) is { } entry && (string?)entry["type"] == "-")
            {
                files.Add(new StoredFile((string)entry["path"]!, (long)entry["size"]!, DateTimeOffset.Parse($"{entry["mtime"]}Z")));
            }

            return true;
        }
    }

    public async Task<bool> IsSuspectAsync(RestorePoint point, CancellationToken cancel) =>
        BorgLayout.IsSuspect(await CommentAsync(point, cancel));

    [GeneratedRegex(@"\d\d:\d\d:\d\d$")]
    private static partial Regex EndsWithTime();

    [GeneratedRegex(@"\d\d:\d\d:\d\d(\.partial|(\.partial)?\.checkpoint(\.\d+)?)$")]
    private static partial Regex UnfinishedName();

    /// <summary>Any error of the system but that for a file which has vanished.</summary>
    [GeneratedRegex(@"\[Errno (?!2\])")]
    private static partial Regex UnreadableFile();

    [GeneratedRegex("when setting extended attribute|acl_set|set_flags", RegexOptions.IgnoreCase)]
    private static partial Regex AttributeNotSet();

    private string Archive(string id) => $"{location.Argument}::{BorgLocation.Literal(id)}";

    /// <summary>So that it does not count on another machine either.</summary>
    /// <returns>Its name from now on.</returns>
    private async Task<string> DisownAsync(string id)
    {
        try
        {
            var name = id + BorgCommands.Partial;
            await _borg.RunAsync(_borg.Call("rename", Archive(id), BorgLocation.Literal(name)), CancellationToken.None);
            _unconfirmed.Remove(id);
            return name;
        }
        catch (BackupException error)
        {
            step.Warn($"{id} could not be marked as partial: {error.Message}");
            return id;
        }
    }

    private void Warn(BorgResult result)
    {
        if (result.Warnings.Count > 0)
        {
            step.Warn(Words.Some(result.Warnings));
        }
    }

    /// <summary>borg would silently ignore a key for a repository that it already knows to be without one.</summary>
    private void RequireProtection(string mode)
    {
        var isEncrypted = mode.StartsWith("repokey", StringComparison.Ordinal) || mode.StartsWith("keyfile", StringComparison.Ordinal);
        if (options.EncryptionKey is not null ? !isEncrypted : options.AuthenticationKey is not null && mode == "none")
        {
            throw new BackupException(
                $"the repository {location.Url} has the mode {mode}, not {options.Mode}, and borg cannot change that. "
                + "Use a new folder, or set the key that it was made with.")
            {
                IsFinal = true,
            };
        }
    }

    private async Task<(JsonNode Json, BorgResult Result)> CreateAsync(string archive, CancellationToken cancel)
    {
        try
        {
            return await _borg.QueryAsync(await new BorgCreation(_borg, _commands, use, step).CallAsync(archive, cancel), cancel);
        }
        catch (ToolException error) when (error.IsOutOfSpace && location.Host is not null)
        {
            // A server keeps what did fit, and then has no room to start the next archive. This drops it.
            await step.FollowUpAsync("clean up", () => _borg.RunAsync(_borg.Call("compact", location.Argument), cancel));
            throw;
        }
    }

    private async Task<Dictionary<string, string>?> RecordedRootsAsync(RestorePoint point, CancellationToken cancel) =>
        BorgLayout.FromComment(await CommentAsync(point, cancel));

    private async Task<string?> CommentAsync(RestorePoint point, CancellationToken cancel)
    {
        var only = $"--glob-archives={BorgLocation.Literal(Glob.Escape(point.Id))}";
        var (json, _) = await _borg.QueryAsync(
            _borg.Call(["list", "--json", "--format={comment}", .. Unlocked, only, location.Argument]), cancel);
        return (string?)json["archives"]!.AsArray().FirstOrDefault()?["comment"];
    }

    private async Task<Dictionary<string, string>> RootsAsync(RestorePoint point, string archive, CancellationToken cancel)
    {
        var roots = await RecordedRootsAsync(point, cancel);
        if (roots is null)
        {
            Pump read = async (paths, token) => roots = await BorgLayout.FromListingAsync(paths, use.Sources, token);
            await _borg.RunAsync(_borg.Call(["list", "--format={bpath}{NUL}", .. Unlocked, archive]) with { Output = read }, cancel);
        }

        return roots!;
    }

    private async Task CheckAsync(string[] arguments, CancellationToken cancel)
    {
        // The files that a repair has filled with zeros are only a remark to borg.
        var result = await _borg.RunAsync(_borg.Call(["check", "--info", .. Unlocked, .. arguments]), cancel);
        var lost = result.Messages.Where(message => message.Contains("is still missing", StringComparison.Ordinal)).ToList();
        if (result.Warnings.Count + lost.Count > 0)
        {
            var remedy = result.Warnings.Count > 0 ? "See `borg help check`." : "Delete those archives.";
            throw new BackupException($"the repository {location.Url} is damaged: {Words.Some(result.Warnings.Concat(lost))} {remedy}")
            {
                IsDamage = true,
            };
        }
    }
}
