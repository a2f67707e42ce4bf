namespace VBackup.Core.Contracts.Snapshots;

/// <summary>What one way of capturing has to offer for one source.</summary>
/// <param name="Copy">Null if that way cannot be used.</param>
/// <param name="Explanation">What the copy would do, or why there is none. A dry run prints it.</param>
public sealed record CopyOffer(SourceCopy? Copy, string Explanation)
{
    public static CopyOffer None(string why) => new(null, why);
}
