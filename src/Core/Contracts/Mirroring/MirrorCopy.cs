using System.Collections.Concurrent;
using VBackup.Core.Contracts.Syncs;
using VBackup.Core.Files;
using VBackup.Core.Platform;
using VBackup.Core.Platform.Files;
using VBackup.Core.Platform.Tools;
using VBackup.Core.Repositories;
using VBackup.Core.Tools;

namespace VBackup.Core.Contracts.Mirroring;

/// <summary>
/// Reads a mirror back, with the folders, symlinks, owners, modes and times that the mirror's index records.
/// </summary>
/// <param name="restoredMode">Changes the permissions that a file gets.</param>
internal sealed class MirrorCopy(Mirror mirror, bool isStore, Func<uint, uint> restoredMode, StepContext step)
    : IReadableMirror, IWriteTrial
{
    public const string Id = "mirror";

    // The raw paths of the files that were fetched whole and intact, and so need not be read again to verify them.
    private readonly ConcurrentDictionary<string, bool> _readBack = [];
    private Task<List<string>>? _loading;

    // The files of a restic repository that the index does not list, by path. They are read, but never entered there.
    private Dictionary<string, MirrorEntry> _unlisted = [];

    public MirrorSelection Selection => new(mirror, step);

    /// <summary>The only restore point of a mirror, which keeps no versions.</summary>
    public static RestorePoint Version(DateTimeOffset time) => new(Id, time, Size: null);

    public async Task<IReadOnlyList<RestorePoint>> ListAsync(CancellationToken cancel)
    {
        var entries = await EntriesAsync(cancel);
        if (!entries.Any() && await _loading! is [var locked, ..])
        {
            throw new BackupException(
                $"the encryption_key opens none of the files in {mirror.Place}, such as {locked}. Check it.");
        }

        if (!entries.Any())
        {
            return [];
        }

        var time = mirror.HasIndex
            ? mirror.Files[mirror.IndexName].Modified
            : entries.Max(entry => entry.Status.Modified);
        var isDamaged = entries.Any(IsDamagedOrLost);
        return [Version(time) with { Flaw = isDamaged ? Flaw.Damaged : null }];
    }

    public async Task<IReadOnlyList<StoredFile>> ListTopAsync(CancellationToken cancel) =>
    [
        .. (await EntriesAsync(cancel)).Where(entry => mirror.FileOf(entry) is not null)
            .Select(entry => new StoredFile(
                new RawPath(entry.Path).ToString().Split('/')[0], entry.Size, entry.Status.Modified))
            .DistinctBy(file => file.Path),
    ];

    /// <summary>Lists only the files that a sync would take for the job's own.</summary>
    public async Task<IReadOnlyList<StoredFile>?> ListFilesAsync(RestorePoint? version, CancellationToken cancel)
    {
        await mirror.LoadForSendingAsync([], mayBeOwn: _ => isStore, cancel);
        return
        [
            .. from entry in mirror.Entries.Values
               where mirror.FileOf(entry) is not null
               select new StoredFile(new RawPath(entry.Path).ToString(), entry.Size, entry.Status.Modified)
               {
                   IsDamaged = mirror.IsDamaged(entry),
               },
        ];
    }

    public async Task<IReadOnlyList<StoredFile>> ListStoreAsync(CancellationToken cancel) =>
    [
        .. from entry in await EntriesAsync(cancel)
           let file = mirror.FileOf(entry)
           where file is not null
           let size = mirror.Extension.Length == 0 ? file.Size : entry.Size
           select new StoredFile(new RawPath(entry.Path).ToString(), size, entry.Status.Modified),
    ];

    public async Task<bool> TryReadRangeAsync(
        string path, long offset, long length, PartWriter write, CancellationToken cancel)
    {
        if (!MirrorRanges.CanRead(mirror))
        {
            return false;
        }

        var entry = _unlisted.GetValueOrDefault(path) ?? mirror.Entries[RawPath.From(path).Bytes];
        try
        {
            if (await MirrorRanges.ReadAsync(mirror, entry, offset, length, write, cancel))
            {
                _readBack[entry.Path] = true;
            }

            return true;
        }
        catch (InvalidDataException error)
        {
            throw StoreCopy.Damage(Unusable(entry, error));
        }
    }

    public async Task FetchAsync(RestorePoint version, Extraction extraction, CancellationToken cancel)
    {
        await EntriesAsync(cancel);
        if (!await mirror.TryLoadAttributesAsync(cancel))
        {
            step.Fail($"the extended attributes in {mirror.IndexName} do not open. Check the encryption_key");
        }

        // Whether a store is usable without the files that never arrived shows when its backup is opened.
        Action<string> reportMissing = isStore ? step.Warn : step.Fail;
        var selected = MirrorSelection.SelectMembers(await EntriesAsync(cancel), extraction.Members);
        var entries = Selection.WithoutUnsent(selected, extraction.Members, reportMissing);

        // The backups in a store hold their own metadata.
        await WarnWithoutIndexAsync(isStore ? null : "owners, modes, symlinks and empty folders are not restored");
        if (extraction.ChecksOnly)
        {
            return;
        }

        var tree = new RestoredTree(extraction, restoredMode, step);
        tree.Begin(entries);

        var total = entries.Sum(entry => entry.Size);
        var meter = new StreamMeter(null, bytes => step.Progress("fetching", bytes, total));
        var lost = new HashSet<string>();
        foreach (var entry in entries.Where(entry => entry.Status.IsFile && !tree.TryLink(entry)))
        {
            Pump write = (plain, token) => tree.WriteAsync(entry, plain, token);
            if (await ReadAsync(entry, write, meter, cancel) is { } damage)
            {
                await ReportDamageAsync(entry, damage, cancel);
                tree.Delete(entry);
                lost.Add(entry.Path);
            }
            else
            {
                tree.AddIntact(entry);
                if (isStore)
                {
                    _readBack[entry.Path] = true;
                }
            }
        }

        entries = entries.Where(entry => !lost.Contains(entry.Path));

        // An index without any attributes may be of a version that did not record them.
        tree.Finish(entries, knowsAttributes: mirror.Entries.Values.Any(entry => entry.Attributes is not null));
    }

    public async Task<HashSet<string>> ListDamagedAsync(CancellationToken cancel) =>
        [.. (await EntriesAsync(cancel)).Where(mirror.IsDamaged).Select(entry => new RawPath(entry.Path).ToString())];

    public Task<string> VerifyAsync(CancellationToken cancel) => VerifyAsync([], cancel);

    /// <param name="hashes">The SHA-256 that each archive's manifest records, by file name.</param>
    public async Task<string> VerifyAsync(Dictionary<string, string> hashes, CancellationToken cancel)
    {
        var files = Selection.WithoutUnsent(await EntriesAsync(cancel), [""], step.Fail)
            .Where(entry => entry.Status.IsFile);
        var total = files.Sum(entry => entry.Size);
        var meter = new StreamMeter(null, bytes => step.Progress("verifying", bytes, total));
        var hasIndexChanged = false;
        foreach (var entry in files)
        {
            var expected = hashes.GetValueOrDefault(new RawPath(entry.Path).ToString());
            var hash = "";
            Pump digest = async (plain, token) => hash = await Fingerprint.OfContentAsync(plain, token);
            var isProven = expected is null && _readBack.ContainsKey(entry.Path);
            var damage = isProven ? null : await ReadAsync(entry, digest, meter, cancel);
            bool isDamaged;
            if (damage is not null)
            {
                isDamaged = await mirror.Transfer.WasAlteredAsync(entry, cancel);
            }
            else if (expected is not null && hash != expected)
            {
                isDamaged = true;
                damage = $"{mirror.NameOf(entry)} in {mirror.Place} does not match its manifest, and was sent so. "
                    + "Verify the store too";
            }
            else
            {
                isDamaged = false;
            }

            if (!_unlisted.ContainsKey(entry.Path))
            {
                hasIndexChanged |= isDamaged != (entry.Damaged == true);
                mirror.Entries[entry.Path] = entry with { Damaged = isDamaged ? true : null };
            }

            if (damage is not null)
            {
                step.Fail(damage);
            }
        }

        if (hasIndexChanged)
        {
            // The next sync then sends the damaged files again, and its retention does not count on them.
            await step.FollowUpAsync("note the damage in the index", () => mirror.SaveIndexAsync(cancel));
        }

        if (!mirror.HasIndex && mirror.Files.ContainsKey(mirror.IndexName))
        {
            step.Fail($"{mirror.IndexName} is damaged. The next sync writes it anew");
        }

        await WarnWithoutIndexAsync("there are no checksums to compare with");
        var stored = files.Sum(entry => mirror.FileOf(entry)?.Size ?? 0);
        return $"read back {Words.Count(files.Count(), "file")} ({Words.Size(stored)})";
    }

    public async Task<bool> TryWritingAsync(CancellationToken cancel)
    {
        await MirrorTrial.RunAsync(mirror.Store, mirror.Place, cancel);
        return mirror.Store is IFolderStore { RefusesModes: true };
    }

    public ValueTask DisposeAsync() => mirror.DisposeAsync();

    /// <summary>A file that an unfinished sync was about to send or delete may rightly be in either state.</summary>
    private bool IsDamagedOrLost(MirrorEntry entry) =>
        entry is { Status.IsFile: true, Pending: not true }
        && (mirror.FileOf(entry) is null || mirror.IsDamaged(entry));

    private async Task ReportDamageAsync(MirrorEntry entry, string damage, CancellationToken cancel)
    {
        if (!isStore)
        {
            step.Fail(damage);
        }
        else if (Paths.Below(Store.MetadataFolder, entry.Path) is not null
            || (RepositoryLayout.IsSnapshot(entry.Path) && mirror.FileOf(entry) is null))
        {
            // An archive restores without its manifest, and no snapshot needs another.
            step.Warn(damage);
        }
        else
        {
            // An encrypted file that is as it was sent has failed for its key.
            var isKeyWrong = mirror.Extension.Length > 0 && mirror.FileOf(entry) is not null
                && !await mirror.Transfer.WasAlteredAsync(entry, cancel);
            throw isKeyWrong ? new BackupException($"{damage}.") { IsFinal = true } : StoreCopy.Damage(damage);
        }
    }

    private string Unusable(MirrorEntry entry, InvalidDataException error) =>
        $"{mirror.NameOf(entry)} in {mirror.Place} cannot be used: {error.Message}";

    private async Task WarnWithoutIndexAsync(string? consequence)
    {
        if (!mirror.HasIndex && consequence is not null)
        {
            step.Warn($"{mirror.Place} has no index, so {consequence}");
        }

        if (await _loading! is [_, ..] locked)
        {
            step.Warn($"these files do not open with the encryption_key, and were left out: {Words.Some(locked)}");
        }
    }

    /// <returns>What is wrong with the file, if anything.</returns>
    private async Task<string?> ReadAsync(MirrorEntry entry, Pump read, StreamMeter meter, CancellationToken cancel)
    {
        if (mirror.FileOf(entry) is null)
        {
            return $"{mirror.NameOf(entry)} is missing in {mirror.Place}";
        }

        try
        {
            await mirror.Transfer.ReceiveAsync(entry, read, meter, cancel);
            return null;
        }
        catch (InvalidDataException error)
        {
            return Unusable(entry, error);
        }
    }

    /// <summary>The entries are made as they are listed. Those of a large mirror would not fit in memory.</summary>
    private async Task<IEnumerable<MirrorEntry>> EntriesAsync(CancellationToken cancel)
    {
        await (_loading ??= LoadAsync(cancel));
        if (!_unlisted.Values.Any(entry => RepositoryLayout.StageOf(entry) == SendingStage.Index))
        {
            return mirror.Entries.Values.Concat(_unlisted.Values);
        }

        // restic has written an index here, so only restic can tell whether a file is lost or was pruned.
        return mirror.Entries.Values
            .Where(entry => RepositoryLayout.HashIn(entry.Path) is null || mirror.FileOf(entry) is not null)
            .Concat(_unlisted.Values);
    }

    /// <inheritdoc cref="Mirror.LoadForReadingAsync"/>
    private async Task<List<string>> LoadAsync(CancellationToken cancel)
    {
        var locked = await mirror.LoadForReadingAsync(cancel);

        // restic cannot be run on an encrypted mirror.
        if (isStore && mirror.Extension.Length == 0)
        {
            _unlisted = (await UnlistedResticFiles.FindAsync(mirror, cancel)).ToDictionary(entry => entry.Path);
        }

        return locked;
    }
}
