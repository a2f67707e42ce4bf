namespace VBackup.Core.Contracts;

/// <summary>A backup or sync module that can encrypt what it stores.</summary>
public interface IEncrypting
{
    /// <summary>
    /// Whether the job's config makes the module encrypt. vbackup then keeps the job's plain data off other disks.
    /// </summary>
    bool IsEncrypted { get; }
}
