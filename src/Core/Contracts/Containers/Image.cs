namespace VBackup.Core.Contracts.Containers;

/// <param name="Digests">
/// The names by which registries know the image, as <c>name@sha256:…</c>. A locally built image has none.
/// </param>
/// <param name="Content">
/// A value that is equal for the same image on two engines. The ids differ if the engines store images differently.
/// </param>
internal sealed record Image(string Id, IReadOnlyList<string> Digests, string Content, long Size);
