namespace VBackup.Core.Platform.Tables;

/// <summary>An array that grows in chunks. A list would double its size, and hold both sizes while it copies.</summary>
internal sealed class ChunkedArray<T>
    where T : struct
{
    private const int ChunkLength = 16 * 1024;

    private readonly List<T[]?> _chunks = [];

    public T this[int index]
    {
        get => index / ChunkLength < _chunks.Count && _chunks[index / ChunkLength] is { } chunk
            ? chunk[index % ChunkLength]
            : default;
        set
        {
            while (_chunks.Count <= index / ChunkLength)
            {
                _chunks.Add(null);
            }

            var chunk = _chunks[index / ChunkLength] ??= new T[ChunkLength];
            chunk[index % ChunkLength] = value;
        }
    }
}
