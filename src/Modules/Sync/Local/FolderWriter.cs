using System.Text.Json;
using System.Text.Json.Serialization;
using VBackup.Core.Files;
using VBackup.Core.Platform.Files;

namespace VBackup.Modules.Sync.Local;

internal enum WriteOperation
{
    CreateFolder,
    DeleteFolder,

    /// <summary>Opens the file that the following <see cref="Append"/> and <see cref="Close"/> concern.</summary>
    Open,

    Append,
    Close,
    Rename,
    Delete,

    /// <summary>Writes many small files below a folder. See <see cref="BatchWriter"/>.</summary>
    WriteBatch,
}

/// <summary>
/// Does the writes of a <c>local</c> sync, in a process of its own. A process that is blocked on a frozen disk cannot
/// end, not even by SIGKILL, and vbackup has to be able to end.
/// </summary>
/// <remarks>
/// A request is a <see cref="WriteOperation"/>, a path and an argument, and the data with its length.
/// The answer is a line of JSON.
/// </remarks>
internal static class FolderWriter
{
    /// <summary>The only argument of a vbackup process that is to be the writer.</summary>
    public const string Argument = "--write-local-copy";

    private const UnixFileMode ReadableByOthers = UnixFileMode.GroupRead | UnixFileMode.OtherRead;

    /// <summary>Answers requests until the input ends.</summary>
    public static void Serve(Stream input, Stream output)
    {
        using var requests = new BinaryReader(input);
        using var answers = new StreamWriter(output) { AutoFlush = true };
        FileStream? file = null;
        var data = new byte[WriterConnection.LargestChunk];
        try
        {
            while (true)
            {
                var operation = (WriteOperation)requests.ReadByte();
                var path = requests.ReadString();
                var argument = requests.ReadString();
                var length = requests.ReadInt32();
                if (length > data.Length)
                {
                    data = new byte[Math.Max(length, BatchWriter.UsualSize)];
                }

                var chunk = new ArraySegment<byte>(data, 0, length);
                input.ReadExactly(chunk);
                var answer = Answer(operation, path, argument, chunk, ref file);
                answers.WriteLine(JsonSerializer.Serialize(answer, WriterJson.Default.WriterAnswer));
            }
        }
        catch (IOException)
        {
            // vbackup has closed the connection, or has ended.
            file?.Dispose();
        }
    }

    private static WriterAnswer Answer(
        WriteOperation operation, string path, string argument, ArraySegment<byte> data, ref FileStream? file)
    {
        try
        {
            switch (operation)
            {
                case WriteOperation.CreateFolder:
                    var result = Libc.MakeDirectory(RawPath.From(path).ToNative(), (uint)Disk.PrivateDirectory);
                    Libc.Check(result, "create", path);
                    break;
                case WriteOperation.DeleteFolder:
                    Libc.Check(Libc.Remove(RawPath.From(path).ToNative()), "remove", path);
                    break;
                case WriteOperation.Open:
                    file = Open(path, offset: long.Parse(argument));
                    var mode = File.GetUnixFileMode(file.SafeFileHandle);
                    return new WriterAnswer(IsPublic: (mode & ReadableByOthers) != 0);
                case WriteOperation.Append:
                    file!.Write(data);
                    break;
                case WriteOperation.Close:
                    using (file)
                    {
                        file!.Flush(flushToDisk: argument == WriterConnection.Flushed);
                    }

                    break;
                case WriteOperation.Rename:
                    FileTree.Move(RawPath.From(path), RawPath.From(argument));
                    Disk.Flush(Path.GetDirectoryName(argument)!);
                    break;
                case WriteOperation.WriteBatch:
                    return new WriterAnswer(Refused: BatchWriter.Write(path, data));
                default:
                    Delete(RawPath.From(path));
                    break;
            }

            return new WriterAnswer();
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException or ArgumentException)
        {
            return new WriterAnswer(error.Message);
        }
    }

    private static void Delete(RawPath file)
    {
        if (Libc.Unlink(file.ToNative()) != 0 && Libc.LastError != Libc.NoSuchEntry)
        {
            throw Libc.Failure("delete", file);
        }
    }

    /// <summary>Creates a file, or with an offset above zero opens an existing one.</summary>
    private static FileStream Open(string file, long offset)
    {
        if (offset == 0)
        {
            return Disk.CreatePrivateFile(file);
        }

        var handle = Disk.OpenHandle(RawPath.From(file), Libc.WriteOnly | Libc.NoFollowOnOpen);
        return new FileStream(handle, FileAccess.Write, bufferSize: 0) { Position = offset };
    }
}

/// <param name="Error">Null if the operation has succeeded.</param>
/// <param name="IsPublic">Whether the disk has made a new file readable by others.</param>
/// <param name="Refused">The positions of the files in a batch that could not be given their names.</param>
internal sealed record WriterAnswer(string? Error = null, bool IsPublic = false, List<int>? Refused = null);

[JsonSerializable(typeof(WriterAnswer))]
internal sealed partial class WriterJson : JsonSerializerContext;
