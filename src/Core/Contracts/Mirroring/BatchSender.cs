using System.Runtime.CompilerServices;
using System.Security.Cryptography;
using VBackup.Core.Files;
using VBackup.Core.Platform.Files;
using VBackup.Core.Platform.FileSystems;

namespace VBackup.Core.Contracts.Mirroring;

/// <summary>
/// Sends small files many at a time, so that they share one flush, and reads the next batch meanwhile.
/// It only saves time: a file that gives any trouble is left to be sent alone, which finds and reports the cause.
/// </summary>
internal sealed class BatchSender(Mirror mirror, IFolderStore store, StreamMeter meter)
{
    private const int MostFiles = 2048;
    private const int MostBytes = 4 * 1024 * 1024;

    // A batch flushes the whole disk, with what other programs have written. For a few files that does not pay.
    private const int FewestFiles = 4;

    /// <returns>Each file, with its completed entry if it was sent.</returns>
    public async IAsyncEnumerable<(LocalEntry Item, MirrorEntry? Sent)> SendAsync(
        IEnumerable<LocalEntry> items, [EnumeratorCancellation] CancellationToken cancel)
    {
        using var groups = InGroups(items).GetEnumerator();
        var buffer = new byte[MostBytes];
        var otherBuffer = new byte[MostBytes];
        for (var reading = StartReading(); reading is not null;)
        {
            var group = await reading.WaitAsync(cancel);
            (buffer, otherBuffer) = (otherBuffer, buffer);
            reading = StartReading();
            var files = group.Select(member => member.File).OfType<SmallFile>().ToList();
            var written = files.Count == 0 ? [] : await store.WriteBatchAsync(files, cancel);
            meter.Count(written.Sum(file => file.Content.Length));
            foreach (var (item, file, hash) in group)
            {
                yield return (item, written.Contains(file!) ? item.Entry.Stored((item.Entry.Size, hash!)) : null);
            }
        }

        Task<List<Member>>? StartReading()
        {
            if (!groups.MoveNext())
            {
                return null;
            }

            var group = groups.Current;
            var target = buffer;
            return Task.Run(() => Read(group, target), cancel);
        }
    }

    private static bool IsSmall(LocalEntry item) =>
        item.Entry.Size < ResumableUpload.SmallestFile && item.Files is HostFileSystem;

    private static IEnumerable<List<LocalEntry>> InGroups(IEnumerable<LocalEntry> items)
    {
        var group = new List<LocalEntry>();
        var bytes = 0L;
        foreach (var item in items)
        {
            var size = IsSmall(item) ? item.Entry.Size : 0;
            if (group.Count == MostFiles || bytes + size > MostBytes)
            {
                yield return group;
                group = [];
                bytes = 0;
            }

            group.Add(item);
            bytes += size;
        }

        yield return group;
    }

    /// <returns>Whether the file was read whole, and is as it was found.</returns>
    private static bool TryRead(LocalEntry item, Span<byte> content)
    {
        try
        {
            // The file may have been replaced by a symlink or a FIFO since it was listed.
            var location = item.Location;
            using var file = Disk.OpenHandle(location, Libc.NoWaiting | Libc.NoFollowOnOpen);
            return RandomAccess.Read(file, content, fileOffset: 0) == content.Length
                && item.IsAsFound(FileStatus.Of((int)file.DangerousGetHandle(), location));
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException or NotSupportedException)
        {
            return false;
        }
    }

    private List<Member> Read(List<LocalEntry> group, Memory<byte> buffer)
    {
        var isWorthABatch = group.Count(IsSmall) >= FewestFiles;
        return group.ConvertAll(item => isWorthABatch && IsSmall(item) ? ReadOne(item) : new Member(item));

        Member ReadOne(LocalEntry item)
        {
            var content = buffer[..(int)item.Entry.Size];
            buffer = buffer[content.Length..];
            if (!TryRead(item, content.Span))
            {
                return new Member(item);
            }

            var hash = Convert.ToHexStringLower(SHA256.HashData(content.Span));
            return hash == (item.ExpectedHash ?? hash)
                ? new Member(item, new SmallFile(mirror.NameOf(item.Entry), content), hash)
                : new Member(item);
        }
    }

    /// <param name="File">Null for a file that is no part of the batch.</param>
    private sealed record Member(LocalEntry Item, SmallFile? File = null, string? Hash = null);
}
