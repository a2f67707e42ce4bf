using System.Text.Json.Serialization;

namespace VBackup.Service.Scheduling;

[JsonSourceGenerationOptions(
    PropertyNamingPolicy = JsonKnownNamingPolicy.SnakeCaseLower,
    WriteIndented = true,
    UseStringEnumConverter = true,
    RespectNullableAnnotations = true,
    RespectRequiredConstructorParameters = true)]
[JsonSerializable(typeof(ServedSlots))]
internal sealed partial class SchedulingJson : JsonSerializerContext;
