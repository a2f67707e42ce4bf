using System.Collections.Concurrent;
using VBackup.Core.Files;
using VBackup.Core.Platform;
using VBackup.Core.Platform.Files;
using VBackup.Core.Platform.JsonFiles;
using VBackup.Core.State.Jobs;
using VBackup.Core.State.Undo.Entries;

namespace VBackup.Core.State.Undo;

/// <summary>
/// What has to be done to take back the changes of a job's steps, or of a volume operation.
/// A step records an entry before it changes anything. The same replay then follows the entries when the step finishes,
/// when it fails, and after it was killed.
/// </summary>
/// <remarks>
/// Each entry is a file of its own, <c>undo.*.json</c>, so that damage to one entry leaves the others readable.
/// An instance serves one step. Its open entries are those that the step has yet to undo; the folder may hold others.
/// </remarks>
/// <param name="owner">The job's state folder, or the folder of a volume operation.</param>
internal sealed class UndoLog(string owner)
{
    private const string Prefix = "undo.";
    private const string Extension = ".json";
    private const string SpareEnding = ".spare";
    private const uint WritableByOthers = 0b000_010_010;

    // The keys of both are the entries' files.
    private readonly OrderedDictionary<string, UndoEntry> _open = [];
    private readonly ConcurrentDictionary<string, string> _journals = [];

    // The files of the entries that Take has handed out.
    private readonly HashSet<string> _taken = [];

    // Guards the open entries, because the watchdog uses them while the step may be blocked in a write.
    private readonly Lock _gate = new();

    public string Owner => owner;

    /// <summary>Does the writes that must not hold up the start of a container or an after hook.</summary>
    public BackgroundWriter Writer { get; } = new();

    /// <summary>Whether the open entries were left by an earlier process.</summary>
    public bool IsAbandoned { get; private set; }

    /// <summary>
    /// Writes an entry, in place of the entry with the same kind and key, and leaves it to this step to undo.
    /// </summary>
    public void Record(UndoEntry entry)
    {
        var kind = UndoKind.Of(entry.GetType());
        var file = FileOf(entry);
        if (kind.HasSpareCopy)
        {
            // Flushing the spare copy would lengthen the downtime. It is read only if the entry itself is damaged.
            StateFile.Write(file + SpareEnding, entry, kind.Json, durable: false);
        }

        StateFile.Write(file, entry, kind.Json, kind.IsFlushed);
        Adopt(entry);
        DeleteJournalOf(entry);
    }

    /// <summary>Leaves an entry to this step to undo, without writing it.</summary>
    /// <param name="journal">
    /// The journal of 3.0.0 that stands for the entry on the disk, if the entry has no file of its own.
    /// </param>
    public void Adopt(UndoEntry entry, string? journal = null)
    {
        using var turn = _gate.EnterScope();
        _open[FileOf(entry)] = entry;
        if (journal is not null)
        {
            _journals[FileOf(entry)] = journal;
        }
    }

    /// <summary>Deletes an entry whose change has been undone, or is meant to stay.</summary>
    public void Remove(UndoEntry entry)
    {
        Defer(entry);
        FileTree.Delete(FileOf(entry));
        FileTree.Delete(FileOf(entry) + SpareEnding);
        DeleteJournalOf(entry);
    }

    /// <summary>Deletes the open entries of a type.</summary>
    public void RemoveAll<T>()
        where T : UndoEntry => Open<T>().ForEach(Remove);

    /// <summary>Leaves an entry on the disk for the next recovery. This step does not try to undo it again.</summary>
    public void Defer(UndoEntry entry)
    {
        using var turn = _gate.EnterScope();
        _open.Remove(FileOf(entry));
    }

    /// <summary>The entries of a type that this step has yet to undo.</summary>
    public List<T> Open<T>()
        where T : UndoEntry
    {
        using var turn = _gate.EnterScope();
        return [.. _open.Values.OfType<T>()];
    }

    /// <summary>The open entries of a type that nobody has taken yet, for work that must be done only once.</summary>
    public List<T> Take<T>()
        where T : UndoEntry
    {
        using var turn = _gate.EnterScope();
        return Open<T>().FindAll(entry => _taken.Add(FileOf(entry)));
    }

    /// <summary>
    /// The entries of a type that are on the disk, whichever process wrote them. Damaged entries are left out.
    /// </summary>
    public List<T> Read<T>()
        where T : UndoEntry =>
            [.. Files().Where(file => UndoKind.OfFile(file)!.Type == typeof(T)).Select(TryRead).OfType<T>()];

    /// <summary>Whether the disk holds any entry, or a journal of 3.0.0.</summary>
    public bool HasEntries() => Files().Count > 0 || Release3Journals.ExistIn(owner);

    /// <summary>Whether the disk holds more than the entries which only say that work is under way.</summary>
    public bool HasChanges() =>
        Files().Select(file => UndoKind.OfFile(file)!.Type)
            .Any(type => type != typeof(RunningStep) && type != typeof(RunningOperation))
        || Release3Journals.ExistIn(owner);

    /// <summary>
    /// Whether containers may be waiting for a start. It does not read the entries, which may be damaged.
    /// </summary>
    public bool MayHaveStoppedContainers() =>
        Files().Exists(file => UndoKind.OfFile(file)!.Type == typeof(StoppedContainers))
        || Release3Journals.HasContainersIn(owner);

    /// <summary>Whether containers are down that may start at once, because no swap has to be undone first.</summary>
    public bool HasContainersReadyToStart() =>
        Read<StoppedContainers>().Count > 0 && !Path.Exists(FileOf(typeof(DataSwap)));

    /// <summary>
    /// Opens all entries on the disk, for a recovery. Damaged entries are set aside, so that they cannot block the job.
    /// </summary>
    /// <param name="warn">Receives a message for each damaged entry.</param>
    /// <exception cref="NewerFormatException">A later release wrote an entry. No entry is open then.</exception>
    public void OpenAbandoned(Action<string> warn)
    {
        var unwritten = Release3Journals.Import(this);
        var entries = Files().Select(file => ReadOrSetAside(file, warn)).OfType<UndoEntry>().ToList();
        IsAbandoned = true;
        foreach (var (entry, journal) in unwritten)
        {
            Adopt(entry, journal);
        }

        foreach (var entry in entries)
        {
            Adopt(entry);
        }
    }

    public string FileOf(UndoEntry entry) => FileOf(entry.GetType(), entry.GetKey());

    public string FileOf(Type type, string? key = null) =>
        Path.Join(owner, Prefix + UndoKind.Of(type).Name + (key is null ? "" : $".{key}") + Extension);

    /// <summary>Whoever can write an entry with commands in it chooses what a recovery runs.</summary>
    public bool IsWritableOnlyByThisUser(UndoEntry entry) =>
        FileStatus.Of(RawPath.From(FileOf(entry))) is { IsFile: true } status
        && status.User == Libc.EffectiveUser()
        && (status.Permissions & WritableByOthers) == 0;

    /// <summary>Deletes all entries of a type from the disk, also the damaged ones.</summary>
    public void Clear<T>()
        where T : UndoEntry =>
            Files().FindAll(file => UndoKind.OfFile(file)!.Type == typeof(T)).ForEach(FileTree.Delete);

    /// <summary>Null if the file is damaged, or if its step has just removed it.</summary>
    private static UndoEntry? TryRead(string file)
    {
        try
        {
            return (UndoEntry?)StateFile.Read(file, UndoKind.OfFile(file)!.Json);
        }
        catch (Exception error) when (error is InvalidDataException or FileNotFoundException)
        {
            return null;
        }
    }

    private void DeleteJournalOf(UndoEntry entry)
    {
        if (_journals.TryRemove(FileOf(entry), out var journal))
        {
            File.Delete(journal);
        }
    }

    private List<string> Files()
    {
        var files = Paths.IsReadableDirectory(owner)
            ? Directory.GetFileSystemEntries(owner, $"{Prefix}*{Extension}")
            : [];
        return [.. files.Where(file => UndoKind.OfFile(file) is not null).Order(StringComparer.Ordinal)];
    }

    private UndoEntry? ReadOrSetAside(string file, Action<string> warn)
    {
        // An entry under another name than its own could never be removed.
        if (TryRead(file) is { } entry && FileOf(entry) == file)
        {
            return entry;
        }

        var kind = UndoKind.OfFile(file)!;
        if (kind.AdviceIfDamaged is null)
        {
            FileTree.Delete(file);
            return null;
        }

        if (kind.Type == typeof(DataSwap))
        {
            StateStore.Distrust(owner, "the undo log of a restore was damaged");
        }

        StateFile.SetAside(file);
        var damage = $"{file} is damaged. It was set aside as .damaged.";
        if (TryRead(file + SpareEnding) is { } spare && FileOf(spare) == file)
        {
            File.Move(file + SpareEnding, file);
            warn($"{damage} Its spare copy was used");
            return spare;
        }

        FileTree.Delete(file + SpareEnding);
        warn($"{damage} {kind.AdviceIfDamaged}");
        return null;
    }
}
