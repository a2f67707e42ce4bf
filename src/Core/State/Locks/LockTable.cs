using System.Collections.Concurrent;
using System.Text.Json;
using VBackup.Core.Files;
using VBackup.Core.Model;
using VBackup.Core.Model.BaseConfig;
using VBackup.Core.Platform.Files;

namespace VBackup.Core.State.Locks;

/// <summary>The result of asking for a step's locks. It has either the locks or the blocker.</summary>
/// <param name="FormerJobs">The jobs of recent holders that are gone. Any of them may have been killed.</param>
internal sealed record LockAttempt(HeldLock? Held, Blocker? Blocker, IReadOnlyList<string> FormerJobs) : IDisposable
{
    public void Dispose() => Held?.Dispose();
}

/// <summary>
/// Says which steps are using what, across all processes on one <c>save_dir</c>. A step gets all its claims at once or
/// none, so two steps can never wait for each other.
/// </summary>
/// <remarks>
/// Each holder writes its record into a numbered file, and keeps a kernel lock on that file. The record counts only
/// while the file is locked, so a release needs no disk, and happens however the process ends.
/// The files are reused and overwritten in place, which works on a full disk too.
/// </remarks>
internal sealed class LockTable(Settings settings)
{
    private const string Prefix = ".holder-";

    // The holders in this process, by their files. They are known even if the disk has not taken their records.
    private static readonly ConcurrentDictionary<string, HeldLock> OwnLocks = [];

    public async Task<LockAttempt> TryTakeAsync(LockHolder holder, CancellationToken cancel)
    {
        using var gate = await EnterAsync(cancel);
        var (holders, freeFiles) = ReadAll();
        if (holder.FindBlocker(holders, settings.MaxParallel) is { } blocker)
        {
            return new LockAttempt(Held: null, blocker, []);
        }

        var formerJobs = freeFiles.Select(file => Read(file).Job).Append(holder.Job)
            .Where(job => NameRules.Problem("job name", job) is null)
            .Except(holders.Where(other => other.Has(ClaimKind.Job, other.Job)).Select(other => other.Job))
            .ToList();
        var file = freeFiles.FirstOrDefault() ?? NewFile();
        var fileLock = await RunLock.AwaitAsync(
            () => RunLock.TryAcquire(settings, Path.GetFileName(file), isShared: true), cancel);
        var held = new HeldLock(holder, record => Write(file, record), release: () =>
        {
            OwnLocks.TryRemove(file, out _);
            fileLock.Dispose();
        });
        OwnLocks[file] = held;
        Write(file, holder);
        return new LockAttempt(held, Blocker: null, formerJobs);
    }

    /// <summary>The steps that have locks at this moment.</summary>
    public async Task<List<LockHolder>> HoldersAsync(CancellationToken cancel)
    {
        if (!Paths.IsReadableDirectory(settings.StateDirectory))
        {
            return [];
        }

        using var gate = await EnterAsync(cancel);
        return ReadAll().Holders;
    }

    private static LockHolder Read(string file)
    {
        try
        {
            return JsonSerializer.Deserialize(File.ReadAllBytes(file), LocksJson.Default.LockHolder)
                ?? LockHolder.Unknown;
        }
        catch (JsonException)
        {
            return LockHolder.Unknown;
        }
    }

    private static void Write(string file, LockHolder holder)
    {
        // The folder may be another user's, who must not be able to point root at another file.
        using var handle = Disk.OpenHandle(RawPath.From(file), Libc.WriteOnly | Libc.NoFollowOnOpen);
        try
        {
            var record = JsonSerializer.SerializeToUtf8Bytes(holder, LocksJson.Default.LockHolder);
            RandomAccess.Write(handle, record, fileOffset: 0);
            RandomAccess.SetLength(handle, record.Length);
        }
        catch (IOException)
        {
            // The disk is full. Other processes take an empty record for a holder that may use anything.
            RandomAccess.SetLength(handle, 0);
        }
    }

    /// <summary>Lets one reader or writer at a time into the table.</summary>
    private Task<IDisposable> EnterAsync(CancellationToken cancel) =>
        RunLock.AwaitAsync(() => RunLock.TryAcquire(settings, ".table-lock"), cancel);

    private (List<LockHolder> Holders, List<string> FreeFiles) ReadAll()
    {
        List<LockHolder> holders = [];
        List<string> freeFiles = [];
        foreach (var file in Directory.GetFiles(settings.StateDirectory, $"{Prefix}*").Order(StringComparer.Ordinal))
        {
            if (OwnLocks.TryGetValue(file, out var own))
            {
                holders.Add(own.Holder);
                continue;
            }

            using var unused = FileLock.TryTake(file);
            if (unused is null)
            {
                holders.Add(Read(file));
            }
            else
            {
                freeFiles.Add(file);
            }
        }

        return (holders, freeFiles);
    }

    private string NewFile() =>
        Enumerable.Range(1, int.MaxValue)
            .Select(number => Path.Join(settings.StateDirectory, $"{Prefix}{number}"))
            .First(file => !Path.Exists(file));
}
