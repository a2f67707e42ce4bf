using System.Security.Cryptography;
using System.Text;

namespace VBackup.Core.Files;

/// <summary>A private temporary folder for one step. It comes into being on first use and is removed afterwards.</summary>
/// <param name="owner">Names the installation, so that it can tell its own leftovers from another one's live folders.</param>
public sealed class Scratch(string parent, string owner) : IDisposable
{
    private int _entries;

    public string Root { get; } = Path.Join(parent, Prefix(owner) + Path.GetRandomFileName());

    /// <summary>Removes what killed runs left. Only the holder of the run lock may call this.</summary>
    public static void ClearLeftovers(string parent, string owner)
    {
        var leftovers = Paths.IsReadableDirectory(parent) ? Directory.GetDirectories(parent, Prefix(owner) + "*") : [];
        foreach (var leftover in leftovers.Where(path => OwnerOf(path) == Libc.EffectiveUser()))
        {
            FileTree.Delete(leftover);
        }
    }

    public string NewDirectory(string name) => Disk.CreatePrivateDirectory(NewPath(name));

    public string NewFile(string name, string content)
    {
        var path = NewPath(name);
        using var file = Disk.CreatePrivateFile(path);
        file.Write(Encoding.UTF8.GetBytes(content));
        return path;
    }

    public void Dispose()
    {
        if (_entries > 0)
        {
            FileTree.Delete(Root);
        }
    }

    private static string Prefix(string owner) =>
        $"vbackup-{Convert.ToHexStringLower(SHA256.HashData(Encoding.UTF8.GetBytes(owner)))[..8]}-";

    private static uint? OwnerOf(string path) => FileStatus.Of(RawPath.From(path))?.Native.User;

    private string NewPath(string name)
    {
        if (_entries == 0)
        {
            // Whoever owns the parent could swap our folder for theirs, and so read the secrets put there.
            if (OwnerOf(Paths.Real(Disk.CreatePrivateDirectory(parent))) is { } user && user != 0 && user != Libc.EffectiveUser())
            {
                throw new BackupException($"the temporary folder {parent} belongs to another user. Set tmp_dir to a folder of your own.");
            }

            Disk.CreatePrivateDirectory(Root);
        }

        return Path.Join(Root, $"{++_entries}-{name}");
    }
}
