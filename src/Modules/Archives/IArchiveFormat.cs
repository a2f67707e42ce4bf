using VBackup.Core.Contracts;
using VBackup.Core.Tools;

namespace VBackup.Modules.Archives;

/// <summary>How a tar stream is packed into a file, and read back.</summary>
internal interface IArchiveFormat
{
    string Extension { get; }

    bool IsEncrypted { get; }

    /// <summary>False where the key that opens the file is kept elsewhere.</summary>
    bool CanVerify { get; }

    /// <summary>Describes the stages after tar, as a user would type them.</summary>
    Outline Describe(string file);

    /// <returns>The SHA-256 of the bytes on their way to the disk; null if a tool wrote the file by itself.</returns>
    Task<string?> WriteAsync(string file, Pump writeTar, StepContext step, CancellationToken cancel);

    /// <summary>Throws if the format's own checksum does not hold.</summary>
    Task ReadAsync(string file, Pump readTar, StepContext step, CancellationToken cancel);
}
