using System.Text;
using VBackup.Core.Platform.Files;

namespace VBackup.Core.Repositories;

/// <summary>
/// The snapshots that look good to their tool but do not count, because they are not checked yet or could not be marked
/// as bad. A listing leaves these snapshots out, and a later backup removes them.
/// </summary>
public sealed class UnconfirmedSnapshots(RepositoryUse use)
{
    private readonly string _file = Path.Join(use.StateDirectory, "unconfirmed");

    public IReadOnlyList<string> Read()
    {
        try
        {
            return File.ReadAllLines(_file);
        }
        catch (Exception error)
            when (error is FileNotFoundException or DirectoryNotFoundException or UnauthorizedAccessException)
        {
            return [];
        }
    }

    public void Add(string id) => Write([.. Read(), id]);

    public void Remove(params IEnumerable<string> ids) => Write([.. Read().Except(ids)]);

    private void Write(List<string> ids)
    {
        if (ids.Count > 0)
        {
            Disk.WriteAtomically(_file, Encoding.UTF8.GetBytes(string.Join('\n', ids)));
        }
        else if (File.Exists(_file))
        {
            // If the file came back after a power cut, a good snapshot would be removed.
            File.Delete(_file);
            Disk.Flush(use.StateDirectory);
        }
    }
}
