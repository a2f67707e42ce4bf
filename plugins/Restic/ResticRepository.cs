using System.Collections.Concurrent;
using VBackup.Core;
using VBackup.Core.Contracts;
using VBackup.Core.Repositories;
using VBackup.Core.Tools;

namespace VBackup.Plugins.Restic;

/// <summary>One job's snapshots in a restic repository.</summary>
internal sealed class ResticRepository : ITwoPassRepository
{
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
    private List<string> _damage = [];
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

    /// <summary>
    /// The module's last listing of each repository. A restore unpacks what its plan has listed, and each further call
    /// of restic would spend half a second on the key.
    /// </summary>
    public ConcurrentDictionary<string, ResticListing>? LastListings { get; init; }

    public async Task<IReadOnlyList<RestorePoint>?> ListAsync(CancellationToken cancel)
    {
        if ((_commands.IsLocal && !File.Exists(Path.Join(_repository, "config")))
            || await ResticListing.ReadAsync(_restic, _commands, _firstPass, _step, cancel) is not { } listing)
        {
            return null;
        }

        _snapshots = listing.Snapshots;
        _damage = listing.Damage;
        LastListings?[_repository] = listing;
        var good = _snapshots.Where(snapshot => snapshot.Tags.Contains(_commands.JobTag))
            .Select(snapshot => snapshot.Point);
        return [.. good.ExceptBy(_unconfirmed.Read(), point => point.Id)];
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
            : (await _restic.QueryAsync(_commands.Forget, cancel))
                .Sum(group => group?["remove"]?.AsArray().Count ?? 0);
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
            await RecallOrListAsync(point, cancel);
            foreach (var problem in _damage)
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

    private async Task RecallOrListAsync(RestorePoint wanted, CancellationToken cancel)
    {
        if (LastListings?.GetValueOrDefault(_repository) is { } last
            && last.Snapshots.Exists(snapshot => snapshot.Point.Id == wanted.Id))
        {
            _snapshots = last.Snapshots;
            _damage = last.Damage;
            return;
        }

        await ListAsync(cancel);
    }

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
}
