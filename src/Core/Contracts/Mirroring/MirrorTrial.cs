using System.Text;
using VBackup.Core.Mirroring;

namespace VBackup.Core.Contracts.Mirroring;

/// <summary>Does to one small file all that a sync does: writes, replaces, reads and deletes it.</summary>
internal static class MirrorTrial
{
    public static async Task RunAsync(IFileStore store, string place, CancellationToken cancel)
    {
        // A sync takes no file with the name of an unfinished one for data, in case the trial is killed.
        var name = MirrorNames.Unfinished(Guid.NewGuid().ToString());
        var content = Encoding.UTF8.GetBytes(name);
        using var found = new MemoryStream();
        try
        {
            await WriteAsync(content[..1]);
            try
            {
                await WriteAsync(content);
                await store.ReadAsync(name, (stored, token) => stored.CopyToAsync(found, token), cancel);
            }
            finally
            {
                await store.DeleteAsync(name, cancel);
                if (store is IVersionedStore versioned)
                {
                    await versioned.EraseVersionsAsync(name, cancel);
                }
            }
        }
        finally
        {
            if (store is IFolderStore folders)
            {
                await folders.RemoveNewRootAsync(cancel);
            }
        }

        if (!found.ToArray().SequenceEqual(content))
        {
            throw new BackupException($"{place} gave back other bytes than it was sent. Check its disk.");
        }

        Task WriteAsync(byte[] bytes) =>
            store.WriteAsync(name, bytes.Length, (output, token) => output.WriteAsync(bytes, token).AsTask(), cancel);
    }
}
