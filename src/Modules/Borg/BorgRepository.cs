using System.Text.Json.Nodes;
using System.Text.RegularExpressions;
using VBackup.Core;
using VBackup.Core.Contracts;
using VBackup.Core.Repositories;
using VBackup.Core.Tools;

namespace VBackup.Modules.Borg;

/// <summary>One job's archives in a borg repository, local or remote.</summary>
internal sealed partial class BorgRepository(
    BorgOptions options, BorgLocation location, RepositoryUse use, StepContext step)
    : ITwoPassRepository, ISourceNaming
{
    private readonly BorgCli _borg = new(options, location, use, step);
    private readonly BorgCommands _commands = new(options, location, use);

    // An archive has its final name from the start: up to borg 1.2.4, a rename spoils its signature, and later versions
    // refuse it.
    private readonly UnconfirmedSnapshots _unconfirmed = new(use);

    private readonly BorgFirstPass _firstPass = new(options, use);

    // The names of the archives in the last listing, unconfirmed archives included.
    private List<string> _names = [];

    // The name of the archive that this step has begun to create.
    private string? _added;

    private BorgArchiveReader Reader => new(_borg, _commands, location, use, step);

    public async Task<IReadOnlyList<RestorePoint>?> ListAsync(CancellationToken cancel)
    {
        if (location.Host is null && !Directory.Exists(location.Directory))
        {
            return null;
        }

        try
        {
            // borg shows times without their zone.
            var call = _borg.Call(
                [
                    "list", "--json", "--consider-checkpoints", .. _commands.Unlocked,
                    _commands.OwnArchives + "*", location.Argument,
                ])
                .WithEnvironment(("TZ", "UTC"));
            var (json, _) = await _borg.QueryAsync(call, cancel);
            RequireProtection((string?)json["encryption"]?["mode"] ?? "none");
            var archives = json["archives"]!.AsArray()
                .Select(archive => new RestorePoint(
                    (string)archive!["name"]!, DateTimeOffset.Parse($"{archive["start"]}Z"), Size: null))
                .ToList();
            _names = archives.ConvertAll(archive => archive.Id);
            var good = archives.Where(archive => EndsWithTime().IsMatch(archive.Id))
                .ExceptBy(_unconfirmed.Read(), archive => archive.Id);
            return [.. good.OrderByDescending(archive => archive.Time)];
        }
        catch (NoRepositoryException)
        {
            return null;
        }
    }

    public async Task InitAsync(CancellationToken cancel)
    {
        if (options.NoInit)
        {
            throw new BackupException(
                $"there is no repository at {location.Url}, and no_init is set. Create it with `borg init`.")
            {
                IsFinal = true,
            };
        }

        try
        {
            if (location.Host is null)
            {
                await new BorgInit(options, location, use, step).RunAsync(cancel);
            }
            else
            {
                await _borg.RunAsync(_borg.Call(_commands.Init(location.Argument)), cancel);
            }
        }
        catch (NoRepositoryException error)
        {
            throw new BackupException(
                $"{location.Url} holds something that is no borg repository. Name an empty folder.", error);
        }
    }

    public async Task<long> AddFirstPassAsync(bool mayBeTrusted, CancellationToken cancel)
    {
        var name = NewName() + BorgFirstPass.Ending;
        var (json, _) = await CreateAsync(name, call => _firstPass.Begin(call, mayBeTrusted), cancel);
        _names.Add(name);
        return (long)json["archive"]!["stats"]!["deduplicated_size"]!;
    }

    public void TrustFirstPass() => _firstPass.Trust();

    public async Task RemoveFirstPassesAsync()
    {
        if (_names.FindAll(BorgFirstPass.IsNameOfOne) is [_, ..] names)
        {
            _names.RemoveAll(names.Contains);
            await DeleteAsync(names, CancellationToken.None);
        }
    }

    public async Task<BackupSummary> AddAsync(CancellationToken cancel)
    {
        var id = NewName();
        var earlier = _unconfirmed.Read();
        _unconfirmed.Add(id);
        _added = id;
        var (json, result) = await CreateAsync(id, _firstPass.RereadingIfInDoubt, cancel);
        _firstPass.NoteCacheIsSound();
        var unread = result.Warnings.Where(warning => UnreadableFile().IsMatch(warning)).ToList();
        var stored = unread.Count > 0 ? await MarkAsPartialAsync(id) : id;
        if (_names.FindAll(name => UnfinishedName().IsMatch(name) || earlier.Contains(name)) is [_, ..] leftovers)
        {
            await DeleteAsync(leftovers, cancel);
        }

        _unconfirmed.Remove(earlier.Except([id]));
        if (unread.Count > 0)
        {
            throw new BackupException(
                $"borg could not read everything: {Words.Some(unread)}. What it did read is in the archive {stored}.")
            {
                IsFinal = true,
            };
        }

        var sizes = json["archive"]!["stats"]!;
        _borg.Warn(result);
        return new BackupSummary(id, (long)sizes["original_size"]!, (long)sizes["deduplicated_size"]!);
    }

    public async Task<string> ConfirmAsync(string id, bool check, CancellationToken cancel)
    {
        try
        {
            if (check)
            {
                await CheckAsync(["--archives-only", location.Archive(id)], cancel);
            }
        }
        catch (BackupException)
        {
            await MarkAsPartialAsync(id);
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
            await _borg.RunAsync(_borg.Call("delete", location.Archive(id)), cancel);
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
        _borg.Warn(result);
        _borg.Warn(await _borg.RunAsync(_borg.Call("compact", location.Argument), cancel));
        return result.Messages.Count(message => message.StartsWith("Pruning archive", StringComparison.Ordinal));
    }

    public Task ExtractAsync(RestorePoint point, Extraction extraction, CancellationToken cancel) =>
        Reader.ExtractAsync(point, extraction, cancel);

    public Task<IReadOnlyList<string>?> SourceNamesAsync(RestorePoint point, CancellationToken cancel) =>
        Reader.SourceNamesAsync(point, cancel);

    public Task<IReadOnlyList<StoredFile>?> ListFilesAsync(RestorePoint point, CancellationToken cancel) =>
        Reader.ListFilesAsync(point, cancel);

    public Task<bool> IsSuspectAsync(RestorePoint point, CancellationToken cancel) =>
        Reader.IsSuspectAsync(point, cancel);

    public Task<bool> ReadsBackAsync(RestorePoint point, CancellationToken cancel) =>
        Reader.ReadsBackAsync(point, cancel);

    public Task VerifyAsync(CancellationToken cancel)
    {
        string[] scope = location.IsFromMirror ? ["--archives-only"] : [];
        return CheckAsync([.. scope, "--verify-data", _commands.OwnArchives, location.Argument], cancel);
    }

    [GeneratedRegex(@"\d\d:\d\d:\d\d$")]
    private static partial Regex EndsWithTime();

    [GeneratedRegex(@"\d\d:\d\d:\d\d(\.partial|(\.partial)?\.checkpoint(\.\d+)?)$")]
    private static partial Regex UnfinishedName();

    /// <summary>Matches any system error except the error for a file that has vanished.</summary>
    [GeneratedRegex(@"\[Errno (?!2\])")]
    private static partial Regex UnreadableFile();

    private string NewName()
    {
        var now = step.Clock.GetLocalNow();
        var taken = _names.FindAll(name => !BorgFirstPass.IsNameOfOne(name));
        return options.Series + Enumerable.Range(0, int.MaxValue).Select(seconds => $"{now.AddSeconds(seconds):s}")
            .First(stamp => !taken.Exists(name => name.Contains(stamp, StringComparison.Ordinal)));
    }

    private Task<BorgResult> DeleteAsync(List<string> archives, CancellationToken cancel) =>
        _borg.RunAsync(_borg.Call(["delete", location.Argument, .. archives.Select(BorgPlaceholders.Escape)]), cancel);

    /// <summary>Renames an archive as partial, so that it does not count on another machine either.</summary>
    /// <returns>The archive's name from now on.</returns>
    private async Task<string> MarkAsPartialAsync(string id)
    {
        try
        {
            var name = id + BorgCommands.Partial;
            await _borg.RunAsync(
                _borg.Call("rename", location.Archive(id), BorgPlaceholders.Escape(name)), CancellationToken.None);
            _unconfirmed.Remove(id);
            return name;
        }
        catch (BackupException error)
        {
            step.Warn($"{id} could not be marked as partial: {error.Message}");
            return id;
        }
    }

    /// <summary>
    /// Throws if the repository lacks the job's protection.
    /// borg would silently ignore a key for a repository that it knows to have none.
    /// </summary>
    private void RequireProtection(string mode)
    {
        var isEncrypted = mode.StartsWith("repokey", StringComparison.Ordinal)
            || mode.StartsWith("keyfile", StringComparison.Ordinal);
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

    private async Task<(JsonNode Json, BorgResult Result)> CreateAsync(
        string archive, Func<ToolCall, ToolCall> adjust, CancellationToken cancel)
    {
        try
        {
            var call = await new BorgCreation(_borg, _commands, location, use, step).CallAsync(archive, cancel);
            return await _borg.QueryAsync(adjust(call), cancel);
        }
        catch (ToolException error) when (error.IsOutOfSpace && location.Host is not null)
        {
            // A server keeps the data that did fit, and then has no room to start the next archive.
            // Compacting drops that data.
            await step.FollowUpAsync(
                "clean up", () => _borg.RunAsync(_borg.Call("compact", location.Argument), cancel));
            throw;
        }
    }

    private async Task CheckAsync(string[] arguments, CancellationToken cancel)
    {
        // The files that a repair has filled with zeros are only a remark to borg.
        var result = await _borg.RunAsync(_borg.Call(["check", "--info", .. _commands.Unlocked, .. arguments]), cancel);
        var lost = result.Messages
            .Where(message => message.Contains("is still missing", StringComparison.Ordinal))
            .ToList();
        if (result.Warnings.Count + lost.Count > 0)
        {
            var remedy = result.Warnings.Count > 0 ? "See `borg help check`." : "Delete those archives.";
            throw new BackupException(
                $"the repository {location.Url} is damaged: {Words.Some(result.Warnings.Concat(lost))} {remedy}")
            {
                IsDamage = true,
            };
        }
    }
}
