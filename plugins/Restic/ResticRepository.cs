using System.Text.Json.Nodes;
using System.Text.RegularExpressions;
using VBackup.Core;
using VBackup.Core.Contracts;
using VBackup.Core.Repositories;
using VBackup.Core.Tools;

namespace VBackup.Plugins.Restic;

/// <summary>One job's snapshots in a restic repository.</summary>
internal sealed partial class ResticRepository : ITwoPassRepository
{
    private const int NoRepository = 10;

    private static readonly string[] SignsOfDamage = ["repository contains errors", "LoadIndex returned errors"];

    private readonly ResticOptions _options;
    private readonly ResticCommands _commands;
    private readonly ResticCli _restic;
    private readonly ResticSnapshotReader _reader;
    private readonly StepContext _step;
    private readonly string _repository;
    private readonly UnconfirmedSnapshots _unconfirmed;
    private readonly ResticLeftovers _leftovers;
    private readonly ResticFirstPass _firstPass;
    private readonly List<string> _unreadable = [];
    private List<ResticSnapshot> _snapshots = [];
    private DateTimeOffset? _addingSince;

    // The id of the snapshot that this step has made. With --skip-if-unchanged, there may be none.
    private string? _added;

    public ResticRepository(ResticOptions options, string repository, RepositoryUse use, StepContext step)
    {
        _options = options;
        _repository = repository;
        _step = step;
        _commands = new ResticCommands(options, repository, use);
        _restic = new ResticCli(options, _commands, repository, use, step);
        _reader = new ResticSnapshotReader(_restic, _commands, step);
        _firstPass = new ResticFirstPass(_restic, _commands, step);
        _unconfirmed = new UnconfirmedSnapshots(use);
        _leftovers = new ResticLeftovers(use);
    }

    public async Task<IReadOnlyList<RestorePoint>?> ListAsync(CancellationToken cancel)
    {
        try
        {
            if (_commands.IsLocal && !File.Exists(Path.Join(_repository, "config")))
            {
                return null;
            }

            var call = _commands.Call(
                "snapshots", "--json", "--no-lock", $"--tag={_commands.JobTag}", $"--tag={_commands.PartialTag}",
                $"--tag={_commands.FirstPassTag}");
            var listed = await QueryAsync(call with { OnMessage = NoteUnreadable }, cancel);
            _snapshots =
            [
                .. _firstPass.RemoveFrom(listed.Select(snapshot => ResticSnapshot.Parse(snapshot!)))
                    .OrderBy(snapshot => snapshot.IsFromOtherHost)
                    .ThenByDescending(snapshot => snapshot.Point.Time),
            ];
            var good = _snapshots.Where(snapshot => snapshot.Tags.Contains(_commands.JobTag))
                .Select(snapshot => snapshot.Point);
            return [.. good.ExceptBy(_unconfirmed.Read(), point => point.Id)];
        }
        catch (ToolException error) when (error.Result.ExitCode == NoRepository
            || (error.Result.Mentions("Is there a repository")
                && error.Result.Messages.Any(SignOfNoRepository().IsMatch)))
        {
            return null;
        }

        // restic leaves an unreadable snapshot out of its listing, and still succeeds.
        void NoteUnreadable(string line)
        {
            if (UnreadableSnapshot().IsMatch(line))
            {
                _unreadable.Add($"a snapshot is damaged, and may be this job's newest: {line}");
                _step.Log.Warning("{Problem:l}", _unreadable[^1]);
            }
        }
    }

    public async Task InitAsync(CancellationToken cancel)
    {
        if (_options.NoInit)
        {
            throw new BackupException("there is no repository, and no_init is set. Create it with `restic init`.")
            {
                IsFinal = true,
            };
        }

        if (_commands.IsLocal)
        {
            ResticFolder.PrepareForInit(_repository);
        }

        await _restic.RunAsync(_commands.Call("init"), cancel);
    }

    public Task<long> AddFirstPassAsync(bool mayBeTrusted, CancellationToken cancel)
    {
        _leftovers.NoteWriting();
        var parent = _snapshots is [{ IsFromOtherHost: false } newest, ..] ? newest.Point.Id : null;
        return _firstPass.AddAsync(parent, cancel);
    }

    public void TrustFirstPass() => _firstPass.Trust();

    public Task RemoveFirstPassesAsync() => _firstPass.RemoveAsync();

    public async Task<BackupSummary> AddAsync(CancellationToken cancel)
    {
        _addingSince = _step.Clock.GetUtcNow();
        _leftovers.NoteWriting();
        var parent = NewestThatMayStandIn();
        var backup = _commands.Backup(_firstPass.TrustedId ?? parent);
        var run = await ResticBackupRun.RunAsync(_restic, backup, _step, cancel);
        _added = run.SnapshotId;
        if (_added is not null)
        {
            _unconfirmed.Add(_added);
        }

        if (run.IsIncomplete)
        {
            await MarkAddedAsPartialAsync();
            throw new BackupException(
                $"restic could not read everything: {Words.Some(run.Errors)}."
                + (_added is null ? "" : $" What it did read is in the snapshot tagged {_commands.PartialTag}."))
            {
                IsFinal = true,
            };
        }

        if (run.Errors.Count > 0)
        {
            _step.Warn(Words.Some(run.Errors));
        }

        var id = _added ?? parent ?? throw new BackupException("restic ended without naming a snapshot.");
        return new BackupSummary(id, run.SourceBytes, run.StoredBytes);
    }

    public async Task<string> ConfirmAsync(string id, bool check, CancellationToken cancel)
    {
        try
        {
            if (check)
            {
                await _restic.RunAsync(_commands.Call("check", "--no-lock"), cancel);
            }

            _unconfirmed.Remove(id);
            return id;
        }
        catch (ToolException)
        {
            await MarkAddedAsPartialAsync();
            throw;
        }
    }

    public async Task DiscardAddedAsync(CancellationToken cancel)
    {
        // A restic that was stopped may not have named its snapshot, so it is found by comparing two listings.
        var before = _snapshots.Select(snapshot => snapshot.Point.Id).ToHashSet();
        await ListAsync(cancel);
        var unconfirmed = _unconfirmed.Read();
        var added = _snapshots.Where(snapshot => !snapshot.IsFromOtherHost)
            .Select(snapshot => snapshot.Point)
            .Where(point => !before.Contains(point.Id))
            .Where(point => point.Time >= _addingSince || unconfirmed.Contains(point.Id))
            .Select(point => point.Id)
            .ToList();
        if (added.Count > 0)
        {
            foreach (var id in added.Except(unconfirmed))
            {
                _unconfirmed.Add(id);
            }

            await _restic.RunAsync(_commands.Call(["forget", .. added]), cancel);
        }
    }

    public async Task<int> PruneAsync(CancellationToken cancel)
    {
        if (_options.DisablePrune)
        {
            return 0;
        }

        if (_snapshots is [{ IsFromOtherHost: true, Point: var first }, ..])
        {
            _step.Warn(
                $"all earlier snapshots, such as {first.Id}, have another host name, and are never pruned. "
                + "See `restic forget`");
        }

        await ForgetPartialsAsync(cancel);

        // Each call of restic spends half a second on the key, so one call forgets and prunes.
        var forgotten = _snapshots.Count == 0
            ? 0
            : (await QueryAsync(_commands.Forget, cancel)).Sum(group => group?["remove"]?.AsArray().Count ?? 0);
        if (forgotten == 0 && _leftovers.AreFromEarlierRun)
        {
            await _restic.RunAsync(_commands.Call("prune"), cancel);
        }

        _leftovers.NoteCleared();
        return forgotten;
    }

    public async Task ExtractAsync(RestorePoint point, Extraction extraction, CancellationToken cancel)
    {
        _step.Progress("extracting");
        if (_snapshots.Count == 0)
        {
            await ListAsync(cancel);
            foreach (var problem in _unreadable)
            {
                _step.Warn(problem);
            }
        }

        var wanted = _snapshots.Find(snapshot => snapshot.Point.Id == point.Id)
            ?? throw new BackupException($"the snapshot {point.Id} is no longer there. Choose another with --backup.");
        if (_snapshots.Find(other => other.IsFromOtherHost && other.Point.Time > point.Time) is { Point: var newer })
        {
            _step.Warn($"{newer.Id} is newer, but has another host name. If it is this job's, choose it with --backup");
        }

        await _reader.ExtractAsync(wanted, extraction, cancel);
    }

    public async Task VerifyAsync(CancellationToken cancel)
    {
        try
        {
            await _restic.RunAsync(_commands.Call("check", "--no-lock", "--read-data"), cancel);
        }
        catch (ToolException error) when (SignsOfDamage.Any(error.Result.Mentions))
        {
            throw new BackupException($"the repository is damaged: {Words.Some(error.Result.Messages)}", error)
            {
                IsDamage = true,
            };
        }
    }

    public Task<bool> ReadsBackAsync(RestorePoint point, CancellationToken cancel) =>
        _reader.ReadsBackAsync(point, cancel);

    public Task<IReadOnlyList<StoredFile>?> ListFilesAsync(RestorePoint point, CancellationToken cancel) =>
        _reader.ListFilesAsync(point, cancel);

    public Task<bool> IsSuspectAsync(RestorePoint point, CancellationToken cancel) =>
        Task.FromResult(
            _snapshots.Exists(
                snapshot => snapshot.Point.Id == point.Id && snapshot.Tags.Contains(ResticCommands.SuspectTag)));

    /// <summary>
    /// Matches the ways in which restic reports a missing repository.
    /// The status 404 has a space or a bracket before it, unlike a port.
    /// </summary>
    [GeneratedRegex(@"no such file|does not exist|[ (]404\b", RegexOptions.IgnoreCase)]
    private static partial Regex SignOfNoRepository();

    [GeneratedRegex("(could not|failed to) load snapshot")]
    private static partial Regex UnreadableSnapshot();

    /// <summary>
    /// With <c>--skip-if-unchanged</c>, the id of the job's newest snapshot if that is as good as a new one with the
    /// same files. Left to itself, restic would also compare with a partial snapshot, or with another job's.
    /// </summary>
    private string? NewestThatMayStandIn() =>
        _commands.SkipsIfUnchanged
        && _snapshots is [{ IsFromOtherHost: false } newest, ..]
        && _commands.HasTagsOfNewSnapshot(newest)
        && !_unconfirmed.Read().Contains(newest.Point.Id)
            ? newest.Point.Id
            : null;

    /// <summary>
    /// Tags the new snapshot as partial. restic cannot hold a snapshot back, and changing a tag takes the right to
    /// delete. So each snapshot is tagged as good from the start, and loses that tag only when it turns out to be bad.
    /// </summary>
    private async Task MarkAddedAsPartialAsync()
    {
        if (_added is not { } id)
        {
            return;
        }

        try
        {
            await _restic.RunAsync(
                _commands.Call("tag", $"--remove={_commands.JobTag}", $"--add={_commands.PartialTag}", id),
                CancellationToken.None);
            await ForgetPartialsAsync(CancellationToken.None);
        }
        catch (ToolException error)
        {
            _step.Warn(
                $"{id} could not be tagged as partial, so only this machine knows to leave it out: {error.Message}");
        }
    }

    private async Task ForgetPartialsAsync(CancellationToken cancel)
    {
        var unconfirmed = _unconfirmed.Read();
        string[] partials =
        [
            .. from snapshot in _snapshots
               where !snapshot.IsFromOtherHost
               where snapshot.Tags.Contains(_commands.PartialTag) || unconfirmed.Contains(snapshot.Point.Id)
               select snapshot.Point.Id,
        ];
        if (partials.Length > 0)
        {
            await _restic.RunAsync(_commands.Call(["forget", .. partials]), cancel);
        }

        _unconfirmed.Remove(unconfirmed);
    }

    private async Task<JsonArray> QueryAsync(ToolCall call, CancellationToken cancel)
    {
        var output = await ToolRunner.ReadAsync(call, reading => _restic.RunAsync(reading, cancel));
        var list = output.Split('\n').FirstOrDefault(line => line.StartsWith("[{", StringComparison.Ordinal));
        return list is null ? [] : JsonNode.Parse(list)!.AsArray();
    }
}
