namespace VBackup.Core.State.Jobs;

/// <summary>The holds whose reason is always worded the same.</summary>
internal static class StandardHolds
{
    /// <summary>
    /// The destination of a hold that is placed without the job's file at hand. It stands for every place of the job.
    /// </summary>
    public const string Everywhere = "*";

    public static Hold Unfinished { get; } =
        new(HoldCause.Unfinished, "the last backup or its prune failed, so the repository may be damaged");

    public static Hold Damaged(string place) => new(HoldCause.Damaged, $"a check has found {place} damaged", place);

    public static Hold NotCompared(string destination) =>
        new(HoldCause.NotCompared, "this machine has no record of a sync to that destination", destination);

    public static Hold StoreLost(string destination) => new(HoldCause.StoreLost, "the store was lost", destination);

    public static Hold OtherRepository(string destination) =>
        new(HoldCause.OtherRepository, $"{destination} holds an older repository than the store", destination);
}
