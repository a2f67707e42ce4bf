using VBackup.Core.Contracts;
using VBackup.Core.Files;
using VBackup.Core.Platform;
using VBackup.Core.Platform.Files;

namespace VBackup.Modules.Archives;

/// <summary>
/// Remembers which archives failed a check, as an empty file for each.
/// The marks lie outside the store, or a sync would carry them to copies that are intact.
/// </summary>
internal sealed class DamageMarks(Store store)
{
    private string Folder => Path.Join(store.StateDirectory, "damaged");

    public Func<string, bool> Load()
    {
        var marks = Marks();
        return archive => marks.Count > 0 && marks.Contains(MarkOf(archive));
    }

    public void Set(string archive, bool isDamaged)
    {
        if (isDamaged)
        {
            Disk.WriteAtomically(MarkOf(archive), []);
        }
        else
        {
            FileTree.Delete(MarkOf(archive));
        }
    }

    /// <summary>Whether an archive has changed since it was marked, and so may have been mended.</summary>
    public bool Predates(string archive) =>
        FileStatus.Of(RawPath.From(archive))?.Changed >= File.GetLastWriteTimeUtc(MarkOf(archive));

    public void KeepOnly(IEnumerable<string> archives)
    {
        foreach (var mark in Marks().Except(archives.Select(MarkOf)))
        {
            FileTree.Delete(mark);
        }
    }

    private HashSet<string> Marks() => Directory.Exists(Folder) ? [.. Directory.GetFiles(Folder)] : [];

    private string MarkOf(string archive) => Path.Join(Folder, Fingerprint.Of(archive));
}
