using System.Buffers;

namespace VBackup.Core.Platform.Tools;

/// <summary>Takes the next bytes of a stream. The memory is used again once the call has ended.</summary>
internal delegate ValueTask PartWriter(ReadOnlyMemory<byte> part, CancellationToken cancel);

internal static class StreamParts
{
    private const int BufferSize = 256 * 1024;

    /// <summary>Reads exactly so many bytes, and passes them on in parts.</summary>
    /// <exception cref="EndOfStreamException">The stream has fewer bytes.</exception>
    public static async Task ReadAsync(Stream content, long length, PartWriter write, CancellationToken cancel)
    {
        using var buffer = MemoryPool<byte>.Shared.Rent(BufferSize);
        while (length > 0)
        {
            var room = buffer.Memory[..(int)Math.Min(length, BufferSize)];
            var read = await content.ReadAtLeastAsync(room, minimumBytes: 1, throwOnEndOfStream: true, cancel);
            await write(room[..read], cancel);
            length -= read;
        }
    }
}
