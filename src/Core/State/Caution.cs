using System.Collections.Immutable;

namespace VBackup.Core.State;

/// <summary>A reason to think that older backups hold what newer ones lack. It stands until the user accepts it.</summary>
/// <param name="Spared">The restore points that stay beside the rotation. Null for all that the next backup finds.</param>
internal sealed record Caution(string Reason, ImmutableList<string>? Spared = null);
