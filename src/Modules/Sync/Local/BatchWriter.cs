using System.Text;
using VBackup.Core.Files;
using VBackup.Core.Platform.Files;
using VBackup.Modules.Sync.Folders;

namespace VBackup.Modules.Sync.Local;

/// <summary>
/// Writes a batch of files for the <see cref="FolderWriter"/>. All are written under their temporary names and flushed
/// before the first is renamed, so that a power cut leaves no part of a file under a final name.
/// </summary>
internal static class BatchWriter
{
    /// <summary>Room for the content of a full batch, and for its paths.</summary>
    public const int UsualSize = 5 * 1024 * 1024;

    /// <summary>Replaces the content of a stream with the data of a request.</summary>
    public static void Pack(List<BatchFile> files, MemoryStream request)
    {
        request.SetLength(0);
        using var writer = new BinaryWriter(request, Encoding.UTF8, leaveOpen: true);
        foreach (var file in files)
        {
            writer.Write(file.Unfinished);
            writer.Write(file.Path);
            writer.Write(file.MayReplace);
            writer.Write(file.Content.Length);
            writer.Write(file.Content.Span);
        }
    }

    /// <param name="folder">A folder on the disk that the files go to.</param>
    /// <returns>The positions of the files that could not be given their names.</returns>
    public static List<int> Write(string folder, ArraySegment<byte> request)
    {
        var files = Unpack(request);

        // A flush reports only the write errors that came after its descriptor was opened.
        using var disk = Disk.OpenHandle(RawPath.From(folder));
        try
        {
            files.ForEach(WriteUnfinished);
            Libc.Check(Libc.FlushFileSystem(disk), "flush", folder);
        }
        catch
        {
            files.ForEach(Discard);
            throw;
        }

        var refused = Enumerable.Range(0, files.Count).Where(position => !TryRename(files[position])).ToList();
        refused.ForEach(position => Discard(files[position]));
        Libc.Check(Libc.FlushFileSystem(disk), "flush", folder);
        return refused;
    }

    private static List<BatchFile> Unpack(ArraySegment<byte> request)
    {
        var files = new List<BatchFile>();
        using var stream = new MemoryStream(request.Array!, request.Offset, request.Count);
        using var reader = new BinaryReader(stream);
        while (stream.Position < stream.Length)
        {
            var unfinished = reader.ReadString();
            var path = reader.ReadString();
            var mayReplace = reader.ReadBoolean();
            var length = reader.ReadInt32();
            files.Add(new BatchFile(unfinished, path, mayReplace, request.Slice((int)stream.Position, length)));
            stream.Position += length;
        }

        return files;
    }

    private static void WriteUnfinished(BatchFile file)
    {
        // A leftover of that name may have another mode, or be a symlink.
        var path = RawPath.From(file.Unfinished);
        if (FileStatus.Of(path) is not null)
        {
            Discard(file);
        }

        using var handle = Disk.OpenHandle(path, Libc.CreateNew);
        RandomAccess.Write(handle, file.Content.Span, fileOffset: 0);
    }

    /// <summary>A disk that ignores letter case may find another file under the name, even one of this batch.</summary>
    private static bool TryRename(BatchFile file)
    {
        try
        {
            var path = RawPath.From(file.Path);
            return (file.MayReplace || FileStatus.Of(path) is null)
                && Libc.Rename(RawPath.From(file.Unfinished).ToNative(), path.ToNative()) == 0;
        }
        catch (IOException)
        {
            return false;
        }
    }

    /// <summary>If this fails, the next sync removes the file.</summary>
    private static void Discard(BatchFile file) => _ = Libc.Unlink(RawPath.From(file.Unfinished).ToNative());
}
